#include "engine/participant/translation.hpp"

#include <utility>

#include "core/base/log.hpp"

namespace gannet::engine {
namespace {

class TranslatingRewriter final : public core::ChangeRewriter {
 public:
  TranslatingRewriter(std::unique_ptr<xtypes::Translator> translator, const std::string& topic)
      : translator_(std::move(translator)),
        complaint_("topic '" + topic +
                   "': another vendor's reader misses a sample that is no value of its type, or "
                   "for lack of memory") {}

 private:
  std::optional<xtypes::Payload> rewrite(const core::Change& change) noexcept override {
    const core::ChangeHeader& header = change.header;
    std::optional<xtypes::Payload> payload;
    try {
      payload = translator_->translate(change.body(), header.encapsulation, header.key_only);
    } catch (const std::bad_alloc&) {
      payload.reset();
    }
    if (!payload && !std::exchange(has_complained_, true)) core::log(LogLevel::error, complaint_);
    return payload;
  }

  const std::unique_ptr<xtypes::Translator> translator_;
  const std::string complaint_;
  bool has_complained_ = false;
};

}  // namespace

std::shared_ptr<core::ChangeRewriter> make_rewriter(const xtypes::Encoding& own,
                                                    const xtypes::Encoding& reader,
                                                    const std::string& topic) {
  auto translator = xtypes::Translator::to_peer(own, reader);
  return translator ? std::make_shared<TranslatingRewriter>(std::move(translator), topic) : nullptr;
}

void warn_of_long_double(const xtypes::Encoding& encoding, const core::EndpointRecord& other) {
  if (!xtypes::has_native_long_double(*encoding.type, encoding.dialect)) return;
  core::log(LogLevel::warning,
            "topic '" + other.topic + "': Fast DDS has the `long double` of its processor, " +
                (other.is_writer()
                     ? "so its samples are dropped while their bytes may mean several numbers"
                     : "so its reader gets wrong values unless that is of this host's kind") +
                "; `double` is the same everywhere");
}

}  // namespace gannet::engine
