#include "tools/perftest/printer.hpp"

#include <fmt/core.h>

#include <utility>

#include "tools/common/text.hpp"

namespace gannet::perftest {
namespace {

struct Field {
  std::string column;
  std::string key;  // empty for a field that JSON leaves out
  std::string value;
};
using Fields = std::vector<Field>;

std::string fixed(double value, int decimals) { return fmt::format("{:.{}f}", value, decimals); }

void add_spread(Fields& fields, const Latency& latency) {
  fields.push_back({"Ave (μs)", "latency_ave", fixed(latency.mean, 3)});
  fields.push_back({"Std (μs)", "latency_std", fixed(latency.deviation, 3)});
  fields.push_back({"Min (μs)", "latency_min", fixed(latency.min, 3)});
  fields.push_back({"Max (μs)", "latency_max", fixed(latency.max, 3)});
}

// CSV and JSON carry the same fields, under RTI Perftest's names for each.
class FieldPrinter : public Printer {
 public:
  FieldPrinter(const Options& options, Sink sink) : options_(options), sink_(std::move(sink)) {}

  void latency_interval(const Latency& so_far, double cpu) final {
    Fields fields{{"Length (Bytes)", "", std::to_string(size_)},
                  {"Latency (μs)", "latency", fixed(so_far.last, 3)}};
    add_spread(fields, so_far);
    add_cpu(fields, cpu);
    if (options_.intervals) interval("Intervals One-way Latency", fields);
  }

  void throughput_interval(const Throughput& so_far, double rate, double cpu) final {
    Fields fields{{"Length (Bytes)", "length", std::to_string(size_)},
                  {"Total Samples", "packets", std::to_string(so_far.samples)},
                  {"Samples/s", "packets/s", fixed(rate, 0)},
                  {"Avg Samples/s", "packets/s_ave", fixed(so_far.rate, 0)},
                  {"Mbps", "mbps", fixed(megabits(rate, size_), 1)},
                  {"Avg Mbps", "mbps_ave", fixed(megabits(so_far.rate, size_), 1)},
                  {"Lost Samples", "lost", std::to_string(so_far.lost)},
                  {"Lost Samples (%)", "lost_percent", fixed(so_far.lost_percent(), 2)}};
    add_cpu(fields, cpu);
    if (options_.intervals) interval("Interval Throughput", fields);
  }

 protected:
  virtual void interval(std::string_view title, const Fields& fields) = 0;

  Fields latency_summary(const Latency& latency) const {
    Fields fields{{"Sample Size (Bytes)", "", std::to_string(size_)}};
    add_spread(fields, latency);
    for (std::size_t i = 0; i < summary_percentiles.size(); ++i) {
      fields.push_back({fmt::format("{}% (μs)", summary_percentiles[i]),
                        fmt::format("latency_{}", summary_percentiles[i]),
                        fixed(latency.percentiles[i], 3)});
    }
    return fields;
  }

  Fields throughput_summary(const Throughput& throughput) const {
    return {{"Sample Size (Bytes)", "", std::to_string(size_)},
            {"Total Samples", "packets", std::to_string(throughput.samples)},
            {"Avg Samples/s", "packets/sAve", fixed(throughput.rate, 0)},
            {"Avg Mbps", "mbpsAve", fixed(megabits(throughput.rate, size_), 1)},
            {"Lost Samples", "lost", std::to_string(throughput.lost)},
            {"Lost Samples (%)", "lostPercent", fixed(throughput.lost_percent(), 2)}};
  }

  // A publisher is told what its subscribers measured, but its scripts expect latency alone.
  bool shows_throughput(const RunResult& result) const {
    return result.throughput && options_.role != Role::publisher;
  }

  void add_cpu(Fields& fields, double cpu) const {
    if (options_.cpu) fields.push_back({"CPU (%)", "cpu", fixed(cpu, 2)});
  }

  const Options& options_;
  Sink sink_;
  std::uint32_t size_ = 0;
};

class CsvPrinter final : public FieldPrinter {
 public:
  using FieldPrinter::FieldPrinter;

  void begin(std::uint32_t size) override { size_ = size; }

  void end(const RunResult& result) override {
    if (result.latency) summary("One-way Latency", latency_summary(*result.latency), result.cpu);
    if (shows_throughput(result)) {
      summary("Throughput", throughput_summary(*result.throughput), result.cpu);
    }
  }

 private:
  void interval(std::string_view title, const Fields& fields) override {
    row(fmt::format("{} for {} Bytes:", title, size_), fields);
  }

  void summary(std::string_view title, Fields fields, double cpu) {
    add_cpu(fields, cpu);
    row(fmt::format("{} Summary:", title), fields);
  }

  void row(const std::string& title, const Fields& fields) {
    std::string names;
    std::string values;
    for (const Field& field : fields) {
      const std::string_view separator = names.empty() ? "" : ", ";
      const std::size_t width = field.column.size() - (field.column.ends_with("(μs)") ? 1 : 0);
      names += fmt::format("{}{}", separator, field.column);
      values += fmt::format("{}{:>{}}", separator, field.value, width);
    }
    if (options_.headers && title != title_) sink_(fmt::format("\n{}\n{}\n", title, names));
    title_ = title;
    sink_(values + '\n');
  }

  std::string title_;
};

class JsonPrinter final : public FieldPrinter {
 public:
  using FieldPrinter::FieldPrinter;

  void begin(std::uint32_t size) override {
    sink_(fmt::format("{}\n  {{\"length\": {}{}", size_ == 0 ? "{\"perftest\": [" : ",", size,
                      options_.intervals ? ", \"intervals\": [" : ""));
    size_ = size;
    in_run_ = true;
    first_interval_ = true;
  }

  void end(const RunResult& result) override {
    Fields fields = result.latency ? latency_summary(*result.latency) : Fields{};
    if (shows_throughput(result)) {
      for (Field& field : throughput_summary(*result.throughput)) {
        fields.push_back(std::move(field));
      }
    }
    add_cpu(fields, result.cpu);
    sink_(fmt::format("{},\n   \"summary\": {}}}", options_.intervals ? "]" : "", object(fields)));
    in_run_ = false;
  }

  void finish() override {
    if (in_run_) sink_(options_.intervals ? "]}" : "}");
    sink_(size_ == 0 ? "{\"perftest\": []}\n" : "\n]}\n");
  }

 private:
  void interval(std::string_view /*title*/, const Fields& fields) override {
    sink_(fmt::format("{}\n    {}", std::exchange(first_interval_, false) ? "" : ",",
                      object(fields)));
  }

  // Keys are ours and values are numbers, so nothing needs escaping.
  static std::string object(const Fields& fields) {
    std::string members;
    for (const Field& field : fields) {
      if (field.key.empty()) continue;
      members += fmt::format("{}\"{}\": {}", members.empty() ? "" : ", ", field.key, field.value);
    }
    return '{' + members + '}';
  }

  bool in_run_ = false;
  bool first_interval_ = true;
};

class TablePrinter final : public Printer {
 public:
  TablePrinter(const Options& options, Sink sink) : options_(options), sink_(std::move(sink)) {}

  void end(const RunResult& result) override {
    pending_.push_back(result);
    if (!(result.ping_pong && options_.throughput_test)) finish();
  }

  void finish() override {
    for (const RunResult& result : merge_by_size(std::exchange(pending_, {}))) print(result);
  }

 private:
  void print(const RunResult& result) {
    if (options_.headers && !std::exchange(headed_, true)) {
      row({"Transport", "Size", "One-way median", "One-way 99%", "Samples/s", "Bit/s", "Lost",
           "CPU"});
    }
    const auto latency = [&](std::size_t percentile) {
      return result.latency ? fixed(result.latency->percentiles[percentile], 3) + " μs" : "-";
    };
    const std::optional<Throughput>& throughput = result.throughput;
    row({result.route, tools::format_size(result.size), latency(0), latency(2),
         throughput ? tools::format_scaled(throughput->rate) : "-",
         throughput ? tools::format_scaled(throughput->rate * result.size * 8) : "-",
         throughput ? std::to_string(throughput->lost) : "-", fixed(result.cpu, 0) + '%'});
  }

  void row(const std::array<std::string, 8>& cells) {
    sink_(fmt::format("{:<14}{:>9}{:>17}{:>15}{:>12}{:>10}{:>9}{}\n", cells[0], cells[1], cells[2],
                      cells[3], cells[4], cells[5], cells[6],
                      options_.cpu ? fmt::format("{:>7}", cells[7]) : ""));
  }

  const Options& options_;
  Sink sink_;
  std::vector<RunResult> pending_;
  bool headed_ = false;
};

}  // namespace

std::unique_ptr<Printer> Printer::create(const Options& options, Sink sink) {
  if (options.format == Format::csv) return std::make_unique<CsvPrinter>(options, std::move(sink));
  if (options.format == Format::json) {
    return std::make_unique<JsonPrinter>(options, std::move(sink));
  }
  return std::make_unique<TablePrinter>(options, std::move(sink));
}

}  // namespace gannet::perftest
