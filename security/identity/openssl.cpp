#include "security/identity/openssl.hpp"

#include <openssl/err.h>

#include <ctime>

#include "core/base/text.hpp"
#include "security/identity/authority.hpp"

namespace gannet::security::openssl {
namespace {

// Without a callback, a block that claims to be encrypted makes OpenSSL ask at the terminal.
int no_password(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*context*/) { return -1; }

template <class Object, class Read>
std::vector<Owned<Object>> read_blocks(std::string_view pem, std::size_t limit,
                                       const std::string& what, Read read) {
  const Owned<BIO> input = reader(pem, limit, "the " + what);
  ERR_clear_error();
  std::vector<Owned<Object>> objects;
  while (Owned<Object> object{read(input.get(), nullptr, no_password, nullptr)}) {
    objects.push_back(std::move(object));
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE && !pem.empty()) {
    fail("the " + what + " is damaged");
  }
  ERR_clear_error();
  if (objects.empty()) throw Refusal("there is no " + what + " in PEM form");
  return objects;
}

}  // namespace

void fail(std::string_view what) {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  throw Refusal(std::string(what) + (reason == nullptr ? "" : std::string(" (") + reason + ')'));
}

std::string_view without_final_nul(std::string_view text) noexcept {
  return text.substr(0, text.find_last_not_of('\0') + 1);
}

Owned<BIO> reader(std::string_view text, std::size_t limit, std::string_view what) {
  if (text.size() > limit) {
    throw Refusal(std::string(what) + " has " + std::to_string(text.size()) +
                  " bytes, and the limit is " + std::to_string(limit));
  }
  text = without_final_nul(text);
  return own(BIO_new_mem_buf(text.empty() ? "" : text.data(), static_cast<int>(text.size())));
}

Owned<BIO> writer() { return own(BIO_new(BIO_s_mem())); }

std::string written(BIO* writer) {
  char* data = nullptr;
  const long size = BIO_get_mem_data(writer, &data);
  return size > 0 ? std::string(data, static_cast<std::size_t>(size)) : std::string();
}

Certificates read_certificates(std::string_view pem, std::size_t limit) {
  return read_blocks<X509>(pem, limit, "certificate", PEM_read_bio_X509_AUX);
}

std::vector<Owned<X509_CRL>> read_revocation_lists(std::string_view pem) {
  if (core::trimmed(pem).empty()) return {};
  return read_blocks<X509_CRL>(pem, max_revocation_text_size, "revocation list",
                               PEM_read_bio_X509_CRL);
}

Owned<STACK_OF(X509)> stack_of(std::span<const Owned<X509>> certificates) {
  auto stack = own(sk_X509_new_null());
  for (const Owned<X509>& certificate : certificates) {
    need(sk_X509_push(stack.get(), certificate.get()) > 0, "OpenSSL is out of memory");
  }
  return stack;
}

std::string name_text(const X509_NAME* name) {
  const Owned<BIO> output = writer();
  need(X509_NAME_print_ex(output.get(), name, 0, XN_FLAG_RFC2253) >= 0,
       "a certificate has a name that is not text");
  return written(output.get());
}

std::string subject_in_quotes(const X509* certificate) {
  return in_quotes(name_text(X509_get_subject_name(certificate)));
}

WallTime time_of(const ASN1_TIME* time) {
  std::tm parts{};
  need(time != nullptr && ASN1_TIME_to_tm(time, &parts) == 1, "a date is damaged");
  return WallTime(std::chrono::seconds(timegm(&parts)));
}

}  // namespace gannet::security::openssl
