// Changing single bytes seldom leaves a text that parses, so half of the changes are of whole words
// and phrases, taken from the seeds and from the input itself.
#include <array>
#include <cctype>
#include <random>
#include <set>

#include "tests/fuzz/support/fuzzer.hpp"

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

namespace gannet::fuzz {
namespace {

bool is_letter(char character) {
  return std::isalnum(static_cast<unsigned char>(character)) != 0 || character == '_';
}

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (auto at = text.begin(); (at = std::find_if(at, text.end(), is_letter)) != text.end();) {
    const auto end = std::find_if_not(at, text.end(), is_letter);
    words.emplace_back(at, end);
    at = end;
  }
  return words;
}

class TextMutator {
 public:
  TextMutator() {
    std::set<std::string_view> known;
    for (const std::string& seed : seeds_) {
      for (const std::string_view word : words_of(seed)) known.insert(word);
    }
    vocabulary_.assign(known.begin(), known.end());
  }

  void mutate(std::string& text, unsigned seed) {
    random_.seed(seed);
    below(2) == 0 ? change_word(text) : change_phrase(text);
  }

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  template <class Range>
  const auto& any_of(const Range& range) {
    return range[below(range.size())];
  }

  void change_word(std::string& text) {
    constexpr auto extremes = std::to_array<std::string_view>(
        {"0", "1", "-1", "64", "65", "256", "65536", "268435456", "2147483647", "-2147483648",
         "4294967295", "9223372036854775807", "18446744073709551615", "1e308", "1e-320", "0.5"});
    const std::vector<std::string_view> words = words_of(text);
    if (words.empty()) return;
    const std::string_view old = any_of(words);
    const bool number = old[0] <= '9';
    const std::string word(number && below(4) != 0 ? any_of(extremes)
                           : below(2) == 0         ? any_of(words)
                                                   : any_of(vocabulary_));
    text.replace(old.data() - text.data(), old.size(), word);
  }

  // From one `mark` up to a later one: a line, a statement, an element or an attribute.
  std::string_view phrase(std::string_view text, char mark) {
    const std::size_t start = text.find(mark, below(text.size() + 1));
    if (start == std::string_view::npos) return {};
    std::size_t end = start;
    do {
      end = text.find(mark, end + 1);
    } while (end != std::string_view::npos && below(2) == 0);
    return text.substr(start, end - start);
  }

  void change_phrase(std::string& text) {
    const char mark = any_of(std::string_view("\n\n  ;<"));
    const std::string_view place = phrase(text, mark);
    if (place.empty()) return;
    const std::string other(phrase(below(2) == 0 ? text : any_of(seeds_), mark));
    const std::size_t kind = below(4);
    text.replace(place.data() - text.data(), kind < 2 ? 0 : place.size(), kind < 3 ? other : "");
  }

  const Seeds seeds_ = make_seeds();
  std::vector<std::string_view> vocabulary_;
  std::minstd_rand random_;
};

}  // namespace
}  // namespace gannet::fuzz

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t most, unsigned seed) {
  static gannet::fuzz::TextMutator mutator;
  const std::string_view before(reinterpret_cast<const char*>(data), size);
  std::string text(before);
  if (seed % 2 == 0) mutator.mutate(text, seed);
  if (text == before || text.empty() || text.size() > most)
    return LLVMFuzzerMutate(data, size, most);
  std::ranges::copy(text, data);
  return text.size();
}
