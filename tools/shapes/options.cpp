#include "tools/shapes/options.hpp"

#include <CLI/CLI.hpp>

namespace gannet::shapes {

std::optional<int> parse(int argument_count, char** arguments, Options& options) {
  CLI::App app("Publishes or subscribes to moving shapes, as the OMG interoperability tests ask.",
               "gannet-shapes");
  app.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  const auto add_letter = [&](const char* name, char& letter, const std::vector<std::string>& known,
                              const char* help) {
    app.add_option_function<std::string>(
           name, [&letter](const std::string& word) { letter = word.front(); }, help)
        ->check(CLI::IsMember(known));
  };
  const auto at_least = [](int least) { return CLI::Range(least, INT32_MAX); };

  CLI::Option_group* role = app.add_option_group("Role");
  role->add_flag("-P", options.publish, "Publish");
  role->add_flag("-S")->description("Subscribe");
  role->require_option(1);
  app.add_option("-t", options.topic, "Topic name")->required();
  app.add_option("-d", options.domain, "Domain id");
  CLI::Option* color =
      app.add_option("-c", options.color, "Color to publish (BLUE), or the only one to receive");
  app.add_option("--cft", options.filter, "Subscriber's content filter");
  app.add_option("-p", options.partition, "Partition");
  char verbosity = 'e';
  add_letter("-v", verbosity, {"e", "d"}, "Log errors, or debugging too");

  app.add_flag("-b,!-r", options.best_effort, "Best effort (-b), or reliable (-r, the default)");
  add_letter("-D", options.durability, {"v", "l", "t", "p"},
             "Volatile, transient-local, transient or persistent");
  app.add_option("-x", options.representation, "XCDR version")->check(CLI::Range(1, 2));
  app.add_option("-k", options.depth, "History depth; 0 keeps all")->check(at_least(-1));
  app.add_option("-s", options.strength, "Ownership strength; -1 shares")->check(at_least(-1));
  app.add_option("-f", options.deadline, "Deadline, in ms");
  app.add_option("--lifespan", options.lifespan, "Lifespan, in ms");
  app.add_option("--time-filter", options.time_filter, "Minimum separation, in ms");
  add_letter("--access-scope", options.access_scope, {"i", "t", "g"}, "Instance, topic or group");
  app.add_flag("--coherent", options.coherent, "Coherent access");
  app.add_flag("--ordered", options.ordered, "Ordered access");
  app.add_option("--coherent-sample-count", options.set_length, "Iterations in a coherent set");

  app.add_option("--num-topics", options.topics, "Topics: NAME, NAME1, ...")->check(at_least(1));
  app.add_option("--num-instances", options.instances, "Instances: COLOR, COLOR1, ...")
      ->check(at_least(1));
  app.add_option("--num-iterations", options.iterations, "Stop after so many; 0 never stops");
  app.add_option("--write-period", options.write_period, "Between writes, in ms (33)");
  app.add_option("--read-period", options.read_period, "Between reads, in ms (100)");
  app.add_option("--periodic-announcement", options.announcement_period,
                 "Announce the participant at least this often, in ms");
  app.add_option("--additional-payload-size", options.payload_size, "Bytes added to each sample");
  app.add_option("-z", options.size, "Shape size (20); 0 counts up from 1")->check(at_least(0));
  app.add_option("--size-modulo", options.size_modulo, "Count up to this, then from 1 again")
      ->check(at_least(0));
  add_letter("--final-instance-state", options.final_state, {"u", "d"},
             "Unregister or dispose the instances at the end");
  app.add_flag("-w", options.print_written, "Print the samples that are written");
  app.add_flag("-R", options.read, "Read samples instead of taking them");
  app.add_flag("--take-read", options.whole_cache, "Get all instances at once");

  try {
    app.parse(argument_count, arguments);
    if (!options.publish && color->count() != 0 && !options.filter.empty()) {
      throw CLI::ExcludesError("-c", "--cft");
    }
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  options.verbose = verbosity == 'd';
  if (options.publish && options.color.empty()) options.color = "BLUE";
  return {};
}

}  // namespace gannet::shapes
