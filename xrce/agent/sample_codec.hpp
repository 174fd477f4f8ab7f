// Moves samples between XRCE payloads and DDS payloads.
//
// A sample passes through as it is if it stands alone and both sides use one representation. Inside
// an XRCE payload it has no length and is aligned with what surrounds it, so in a sequence it must
// be walked with its type.
#pragma once

#include "xrce/agent/description.hpp"
#include "xrce/agent/runtime.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"

namespace gannet::xrce {

class SampleCodec {
 public:
  explicit SampleCodec(const NamedType& type);

  // Whether samples can be told apart in a sequence.
  bool delimits(Dialect dialect) const noexcept;

  // Reads one sample; with `last`, all that is left is that sample. The result lasts until the next
  // use of `scratch` or of this codec. Nothing if the bytes are not of the type.
  std::optional<xtypes::Payload> to_dds(Decoder& decoder, bool last, xtypes::Representation wanted,
                                        Scratch& scratch, std::size_t limit);

  // A sample of an unknown type keeps its byte order; all others get this host's.
  Encoding encoding_for(const xtypes::Payload& payload, Dialect dialect) const noexcept;
  // Fails the encoder if the bytes are not of the type.
  void to_client(const xtypes::Payload& payload, Encoder& encoder);

 private:
  xtypes::Encapsulation encapsulation_of(Encoding encoding) const noexcept;
  std::optional<xtypes::Payload> convert(const xtypes::Payload& payload,
                                         xtypes::Representation wanted);

  std::optional<xtypes::DynamicType> type_;
  // Final throughout, with nothing that XCDR1 and XCDR2 encode in unlike ways: the walk alone
  // converts between them. Other types go through DynamicData for that, which allocates.
  bool simple_ = false;
  xtypes::DynamicData data_;
  xtypes::SerializedSample converted_;
};

}  // namespace gannet::xrce
