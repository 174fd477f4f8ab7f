#include "tests/tools/fixtures.hpp"

#include <nlohmann/json.hpp>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>

namespace gannet::testing {

Scratch::Scratch() : folder_(std::filesystem::temp_directory_path() / "gannet-test-XXXXXX") {
  if (mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("cannot make " + folder_);
}

Scratch::~Scratch() { std::filesystem::remove_all(folder_); }

std::string Scratch::write(const std::string& name, std::string_view content) const {
  std::ofstream(path(name), std::ios::binary) << content;
  return path(name);
}

std::string Scratch::read(const std::string& name) const {
  std::ostringstream content;
  content << std::ifstream(path(name), std::ios::binary).rdbuf();
  return content.str();
}

std::vector<std::string> command(const std::string& program, std::string_view line,
                                 const std::vector<std::string>& more) {
  std::vector<std::string> words{program};
  std::istringstream stream{std::string(line)};
  for (std::string word; stream >> word;) words.push_back(word);
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

std::vector<std::string> on_terminal(const std::vector<std::string>& words) {
  std::string line;
  for (const std::string& word : words) line.append("'").append(word).append("' ");
  return {"script", "--quiet", "--return", "--command", line, "/dev/null"};
}

std::vector<std::string> lines_of(std::string_view text) {
  std::vector<std::string> lines;
  std::istringstream stream{std::string(text)};
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

::testing::AssertionResult contains(std::string_view text, std::string_view part) {
  if (text.find(part) != std::string_view::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "no '" << part << "' in:\n" << text;
}

bool soon(const std::function<bool()>& holds) {
  for (const auto end = std::chrono::steady_clock::now() + patience; !holds();) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return true;
}

std::string json_at(const std::string& document, const std::string& pointer) {
  const nlohmann::json value = nlohmann::json::parse(document);
  const nlohmann::json::json_pointer place(pointer);
  return value.contains(place) ? value.at(place).dump() : "(none)";
}

double number_at(const std::string& document, const std::string& pointer) {
  return nlohmann::json::parse(document).at(nlohmann::json::json_pointer(pointer)).get<double>();
}

}  // namespace gannet::testing
