#include "xrce/wire/samples.hpp"

namespace gannet::xrce {
namespace {

constexpr std::uint32_t ms_per_time_delta = 100;

void encode_info(Encoder& encoder, const SampleInfo& info) {
  encoder.field(info.state);
  encoder.field(static_cast<std::uint8_t>((info.sequence ? 1 : 0) | (info.time_offset_ms ? 2 : 0)));
  if (info.sequence) encoder.field(*info.sequence);
  if (info.time_offset_ms) encoder.field(*info.time_offset_ms);
}

void decode_info(Decoder& decoder, SampleInfo& info) {
  decoder.field(info.state);
  const auto detail = decoder.read<std::uint8_t>();
  if (detail > 3) decoder.fail();
  if ((detail & 1) != 0) info.sequence = decoder.read<std::uint32_t>();
  if ((detail & 2) != 0) info.time_offset_ms = decoder.read<std::uint32_t>();
}

// A sample that is older than the base wraps round to a delta that is too large.
std::uint32_t sequence_delta(const SampleInfo& base, const SampleInfo& info) {
  return info.sequence.value_or(0) - base.sequence.value_or(0);
}

std::uint32_t time_delta(const SampleInfo& base, const SampleInfo& info) {
  return (info.time_offset_ms.value_or(0) - base.time_offset_ms.value_or(0)) / ms_per_time_delta;
}

}  // namespace

bool SampleEncoder::accepts(const SampleInfo& info) const {
  if (count_ == 0) return true;
  if (format_ != DataFormat::packed_samples) return is_sequence(format_);
  return sequence_delta(base_, info) <= 0xff && time_delta(base_, info) <= 0xffff;
}

void SampleEncoder::add(const SampleInfo& info) {
  const bool packed = format_ == DataFormat::packed_samples;
  if (!accepts(info)) return encoder_->fail();
  if (count_++ == 0) {
    base_ = info;
    if (packed) encode_info(*encoder_, base_);
    if (is_sequence(format_)) count_at_ = encoder_->placeholder();
  }
  if (packed) {
    encoder_->field(info.state);
    encoder_->field(static_cast<std::uint8_t>(sequence_delta(base_, info)));
    encoder_->field(static_cast<std::uint16_t>(time_delta(base_, info)));
  } else if (has_info(format_)) {
    encode_info(*encoder_, info);
  }
}

void SampleEncoder::finish() {
  if (count_ == 0) return encoder_->fail();
  if (is_sequence(format_)) encoder_->fill(count_at_, count_);
}

SampleDecoder::SampleDecoder(Decoder& decoder, DataFormat format)
    : decoder_(&decoder), format_(format) {
  if (!is_valid(format)) decoder.fail();
  if (format == DataFormat::packed_samples) decode_info(decoder, base_);
  if (!is_sequence(format)) return;
  decoder.field(left_);
  // Bounds the work that a few bytes can ask for, even with a type whose samples are empty.
  if (left_ > decoder.remaining()) decoder.fail();
}

bool SampleDecoder::next(SampleInfo& info) {
  if (left_ == 0) return false;
  --left_;
  info = base_;
  if (format_ == DataFormat::packed_samples) {
    decoder_->field(info.state);
    const auto sequence = decoder_->read<std::uint8_t>();
    const auto time = decoder_->read<std::uint16_t>();
    if (info.sequence) *info.sequence += sequence;
    if (info.time_offset_ms) *info.time_offset_ms += time * ms_per_time_delta;
  } else if (has_info(format_)) {
    decode_info(*decoder_, info);
  }
  return decoder_->ok();
}

}  // namespace gannet::xrce
