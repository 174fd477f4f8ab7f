#include "xtypes/dynamic/dynamic_codec.hpp"

#include "xtypes/dynamic/node_codec.hpp"
#include "xtypes/representation/data_text.hpp"

namespace gannet::xtypes {
namespace {

DecodeResult decode_xml(const DynamicType& type, const Payload& payload, Node& node) {
  std::string_view text(reinterpret_cast<const char*>(payload.body.data()), payload.body.size());
  // The payload's padding follows the last tag.
  text = text.substr(0, text.find_last_not_of('\0') + 1);
  try {
    node = from_xml(type, text).node();
    return {};
  } catch (const DataError&) {
    return {DecodeResult::Status::malformed, "the XML is not a sample of the type"};
  }
}

}  // namespace

std::string DecodeResult::message() const {
  return member.empty() ? cause : "member '" + std::string(member) + "': " + cause;
}

SerializedSample encode(const DynamicData& data, Representation representation, std::endian order,
                        Dialect dialect) {
  const Node& node = data.node();
  const Shape& shape = data.type().shape();
  SerializedSample sample{encapsulation_of(shape, representation, order), {}, dialect};
  StreamWriter out(sample.body,
                   format_for(shape, {representation == Representation::xcdr2, order, dialect}));
  if (representation == Representation::xml) {
    const std::string text = to_xml(data);
    out.bytes(std::as_bytes(std::span(text)));
  } else if (const EncodeFailure failure = encode_node(out, shape, node)) {
    throw DataError(data.type().name() + ", member '" + std::string(failure.member) +
                    "': " + failure.cause);
  }
  return sample;
}

DecodeResult decode(const DynamicType& type, const Payload& payload, DynamicData& data) {
  // `type` may be the one that `data` is about to lose.
  DynamicType kept = type;
  const Shape& shape = kept.shape();
  Node& node = data.begin_filling();
  const StreamFormat format = format_for(shape, StreamFormat::of(payload));
  DecodeResult result{DecodeResult::Status::malformed, "the encapsulation does not fit the type"};
  if (payload.encapsulation == Encapsulation::xml) {
    result = decode_xml(kept, payload, node);
  } else if (fits_encapsulation(shape, payload.encapsulation)) {
    result = decode_node({payload.body, format}, shape, node);
  }
  if (result) data.end_filling(kept);
  result.type = std::move(kept);
  return result;
}

std::optional<SerializedSample> transcode(const DynamicType& type, const Payload& payload,
                                          Representation representation) noexcept {
  try {
    DynamicData data;
    if (!decode(type, payload, data)) return std::nullopt;
    return encode(data, representation);
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

}  // namespace gannet::xtypes
