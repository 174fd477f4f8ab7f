#include "dds/xml/variables.hpp"

#include <cstdlib>
#include <map>

#include "dds/xml/qos_element.hpp"

namespace gannet::detail {
namespace {

constexpr std::size_t max_expansion = std::size_t{16} << 20;

class Expander final : public pugi::xml_tree_walker {
 public:
  explicit Expander(pugi::xml_node root) {
    for (const pugi::xml_node list : root.children("configuration_variables")) {
      for (const pugi::xml_node item : items_in(list.child("value"))) {
        defaults_[text_in(item.child("name"))] = text_in(item.child("value"));
      }
    }
  }

  bool for_each(pugi::xml_node& node) override {
    expand(node, node.parent());
    for (const pugi::xml_attribute attribute : node.attributes()) expand(attribute, node);
    return true;
  }

 private:
  template <class Holder>
  void expand(Holder holder, pugi::xml_node place) {
    std::string_view rest = holder.value();
    if (rest.find("$(") == std::string_view::npos) return;
    std::string text;
    for (std::size_t start = 0; (start = rest.find("$(")) != std::string_view::npos;) {
      const std::size_t end = rest.find(')', start);
      if (end == std::string_view::npos) throw QosXmlError(place, "'$(' has no ')'");
      text += rest.substr(0, start);
      text += value_of(std::string(rest.substr(start + 2, end - start - 2)), place);
      rest.remove_prefix(end + 1);
    }
    holder.set_value(text.append(rest).c_str());
  }

  std::string_view value_of(const std::string& name, pugi::xml_node place) {
    const char* const set = std::getenv(name.c_str());  // NOLINT(concurrency-mt-unsafe)
    const auto stated = defaults_.find(name);
    if (!set && stated == defaults_.end()) {
      throw QosXmlError(place, "the variable " + name.substr(0, 60) + " is not set");
    }
    const std::string_view value = set ? std::string_view(set) : stated->second;
    expansion_ += value.size();
    if (expansion_ > max_expansion) {
      throw QosXmlError(place, "variables add more than the limit of 16 MiB");
    }
    return value;
  }

  std::map<std::string, std::string> defaults_;
  std::size_t expansion_ = 0;
};

}  // namespace

void expand_variables(pugi::xml_document& document) {
  Expander expander(document.document_element());
  document.traverse(expander);
}

}  // namespace gannet::detail
