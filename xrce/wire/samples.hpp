// The five data formats of WRITE_DATA and DATA (XRCE 7.7.2). A sample's bytes have no length of
// their own and are aligned with the payload around them, so the caller, who knows the type, reads
// and writes them between the calls here.
#pragma once

#include "xrce/wire/payloads.hpp"

namespace gannet::xrce {

struct SampleInfo {
  static constexpr std::uint8_t unregistered = 1, disposed = 2, is_new = 4, was_read = 8;

  std::uint8_t state = 0;
  std::optional<std::uint32_t> sequence;
  std::optional<std::uint32_t> time_offset_ms;  // since the agent created the session

  constexpr bool alive() const { return (state & (unregistered | disposed)) == 0; }
  friend bool operator==(const SampleInfo&, const SampleInfo&) = default;
};

constexpr DataFormat format_of(std::uint8_t flags) { return static_cast<DataFormat>(flags & 0xe); }
constexpr bool has_info(DataFormat format) { return (static_cast<int>(format) & 2) != 0; }
constexpr bool is_sequence(DataFormat format) { return (static_cast<int>(format) & 8) != 0; }
constexpr bool is_valid(DataFormat format) {
  const int without_info = static_cast<int>(format) & ~2;
  return without_info == 0 || without_info == 8 || format == DataFormat::packed_samples;
}

class SampleEncoder {
 public:
  SampleEncoder(Encoder& encoder, DataFormat format) : encoder_(&encoder), format_(format) {}

  // False if the format has no place for this sample: it holds only one, or is packed and the
  // sample lies too far from the first.
  bool accepts(const SampleInfo& info) const;
  // The sample's bytes come next.
  void add(const SampleInfo& info);
  // After at least one sample.
  void finish();

 private:
  Encoder* encoder_;
  DataFormat format_;
  SampleInfo base_;
  std::size_t count_at_ = 0;
  std::uint32_t count_ = 0;
};

class SampleDecoder {
 public:
  SampleDecoder(Decoder& decoder, DataFormat format);

  // If true, the sample's bytes come next. False at the end, and after the decoder has failed.
  bool next(SampleInfo& info);

 private:
  Decoder* decoder_;
  DataFormat format_;
  SampleInfo base_;
  std::uint32_t left_ = 1;
};

}  // namespace gannet::xrce
