// Any bytes as a secret's file, as a datagram, and as a message that a holder of the secret seals.
#include <stdexcept>

#include "security/message_opener.hpp"
#include "security/message_sealer.hpp"
#include "tests/fuzz/support/fuzzer.hpp"

namespace {

using namespace gannet::security;

constexpr gannet::core::GuidPrefix own_prefix{1};

const SharedSecret& fuzzed_secret() {
  static const SharedSecret secret({{1, "phrase"}}, 0, "");
  return secret;
}

std::vector<std::byte> sealed_copy(Bytes message) {
  MessageSealer sealer(fuzzed_secret(), own_prefix);
  MessageSealer::Lane lane;
  std::vector<std::byte> buffer(message.size() + MessageSealer::room);
  std::ranges::copy(message, &buffer[MessageSealer::offset]);
  buffer.resize(sealer.seal(lane, buffer.data(), message.size()));
  return buffer;
}

}  // namespace

gannet::fuzz::Seeds gannet::fuzz::make_seeds() {
  const std::string message = "RTPS" + std::string(40, '\1');
  return {"5:one\r\n6:two", message, raw(sealed_copy(bytes_of(message)))};
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using gannet::fuzz::require;
  const Bytes input = std::as_bytes(std::span(data, std::min<std::size_t>(size, 65'000)));
  try {
    require(!parse_passphrases({reinterpret_cast<const char*>(data), size}, "file").empty());
  } catch (const std::invalid_argument& error) {
    require(std::string_view(error.what()).starts_with("file:"));
  }

  RecentSenders recent(1);
  gannet::fuzz::touch(MessageOpener(fuzzed_secret(), {2}, recent, 1).open(input).message);
  if (input.size() < layout::header_size) return 0;
  const std::vector<std::byte> sealed = sealed_copy(input);
  MessageOpener opener(fuzzed_secret(), own_prefix, recent, 1);
  const Bytes opened = opener.open(sealed).message;
  const Bytes submessages = input.subspan(layout::header_size);
  require(opened.size() >= input.size() &&
          std::ranges::equal(opened.last(submessages.size()), submessages));
  require(opener.open(sealed).verdict == Opening::stale);
  return 0;
}
