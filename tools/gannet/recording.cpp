#include "tools/gannet/recording.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "xtypes/idl/text_file.hpp"

namespace gannet::tools {
namespace {

void read_info(std::string_view text, Entry& entry) {
  const auto refuse = [&](std::string_view member, std::string_view expected) {
    throw std::runtime_error(fmt::format("{}:{}: member 'info{}': expected {}", entry.source,
                                         entry.line, member, expected));
  };
  const nlohmann::json info = nlohmann::json::parse(text, nullptr, false);
  if (!info.is_object()) refuse("", "a JSON object");
  const auto string = [&](const std::string& name) {
    const auto member = info.find(name);
    if (member == info.end()) return std::string();
    if (!member->is_string()) refuse('.' + name, "a string");
    return member->get<std::string>();
  };
  entry.writer = string("writer");
  entry.type_name = string("type");
  entry.idl = string("idl");

  if (const auto time = info.find("source_timestamp"); time != info.end()) {
    // jq and JavaScript turn such large integers into floating point.
    if (!time->is_number() || !(std::abs(time->get<double>()) < 4.6e18)) {
      refuse(".source_timestamp", "a number of nanoseconds");
    }
    entry.time = core::Duration(time->get<std::int64_t>());
  }
  const auto valid = info.find("valid");
  if (valid != info.end() && !valid->is_boolean()) refuse(".valid", "true or false");
  if (valid == info.end() || valid->get<bool>()) return;
  const std::string state = string("instance_state");
  if (state != "disposed" && state != "no_writers") {
    refuse(".instance_state", R"("disposed" or "no_writers", as 'valid' is false)");
  }
  entry.kind = state == "disposed" ? core::ChangeKind::disposed : core::ChangeKind::unregistered;
}

// Finds where an object's members lie in its text. A sample is passed on as that text, so that no
// number loses a digit.
class MemberFinder final : public nlohmann::json_sax<nlohmann::json> {
 public:
  explicit MemberFinder(const std::string& text) : text_(text) {}

  std::size_t count = 0;
  bool has_topic = false;
  std::map<std::string, std::pair<std::size_t, std::size_t>> objects;  // start and size
  std::string fault;

  bool key(std::string& name) override {
    if (depth_ == 1) name_ = name;
    count += depth_ == 1 ? 1 : 0;
    return true;
  }
  bool string(std::string& /*value*/) override {
    has_topic = has_topic || (depth_ == 1 && name_ == "topic");
    return true;
  }
  bool start_object(std::size_t /*size*/) override {
    if (++depth_ == 2) start_ = text_.size() - 1;
    return true;
  }
  bool end_object() override {
    if (--depth_ == 1 && count <= 3) objects[name_] = {start_, text_.size() - start_};
    return true;
  }
  bool start_array(std::size_t /*size*/) override { return ++depth_ != 0; }
  bool end_array() override { return depth_-- != 0; }
  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    const std::string_view what = error.what();
    const std::size_t cause = what.find("syntax error");  // behind the library's own position
    fault = what.substr(cause != std::string_view::npos ? cause : what.find(' ') + 1);
    return false;
  }
  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(number_integer_t /*value*/) override { return true; }
  bool number_unsigned(number_unsigned_t /*value*/) override { return true; }
  bool number_float(number_float_t /*value*/, const std::string& /*text*/) override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }

 private:
  const std::string& text_;
  std::size_t depth_ = 0;
  std::size_t start_ = 0;
  std::string name_;
};

}  // namespace

// The parser's input. It reads no further than the end of an object, so a pipe need not have more.
class EntryReader::Characters {
 public:
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  explicit Characters(EntryReader& reader) : reader_(&reader) {}
  char operator*() const { return reader_->bytes_[reader_->position_]; }
  Characters& operator++() {
    reader_->taken_ += reader_->take();
    return *this;
  }
  bool operator==(const Characters& /*end*/) const {
    return reader_->taken_.size() > max_entry_size || !reader_->has_more();
  }

 private:
  EntryReader* reader_;
};

EntryReader::EntryReader(std::function<std::string()> read, std::string source)
    : read_(std::move(read)), source_(std::move(source)) {
  // UTF-8 is read as it comes, and any other encoding as a whole.
  for (std::string more;
       (bytes_.size() < 2 || xtypes::is_wide_text(bytes_)) && !(more = read_()).empty();) {
    bytes_ += more;
    if (bytes_.size() > max_entry_size) {
      throw std::length_error("UTF-16 or UTF-32 input is limited to 512 MB; convert it to UTF-8");
    }
  }
  if (xtypes::is_wide_text(bytes_)) bytes_ = xtypes::decode_text(bytes_, source_);
}

bool EntryReader::has_more() {
  if (position_ != bytes_.size()) return true;
  bytes_ = read_();
  position_ = 0;
  return !bytes_.empty();
}

char EntryReader::take() {
  line_ += bytes_[position_] == '\n' ? 1 : 0;
  return bytes_[position_++];
}

std::optional<Entry> EntryReader::next() {
  // With the bytes of a byte order mark, and the Control-Z that ends some files from DOS.
  constexpr std::string_view between = " \t\r\n[],\xef\xbb\xbf\x1a";
  while (has_more() && between.find(bytes_[position_]) != std::string_view::npos) take();
  if (!has_more()) return std::nullopt;
  Entry entry{source_, line_};
  taken_.clear();
  MemberFinder members(taken_);
  if (!nlohmann::json::sax_parse(Characters(*this), Characters(*this), &members,
                                 nlohmann::json::input_format_t::json, false)) {
    throw std::runtime_error(fmt::format(
        "{}:{}: {}", source_, line_ - (taken_.ends_with('\n') ? 1 : 0),
        taken_.size() > max_entry_size ? "a sample's JSON exceeds 512 MB" : members.fault));
  }
  if (members.count != 3 || !members.has_topic || !members.objects.contains("info") ||
      !members.objects.contains("data")) {
    entry.data = std::move(taken_);
    return entry;
  }
  const auto text_of = [&](const char* name) {
    return std::string_view(taken_).substr(members.objects[name].first,
                                           members.objects[name].second);
  };
  read_info(text_of("info"), entry);
  entry.data = text_of("data");
  entry.line += static_cast<std::size_t>(std::count(taken_.c_str(), text_of("data").begin(), '\n'));
  return entry;
}

}  // namespace gannet::tools
