#include "security/session/handshake.hpp"

#include <algorithm>

#include "security/identity/random.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t challenge_size = 32;
constexpr std::array<std::string_view, 3> step_suffixes{"+Req", "+Reply", "+Final"};
constexpr std::array<std::string_view, 5> credential_names{"c.id", "c.perm", "c.pdata",
                                                           "c.dsign_algo", "c.kagree_algo"};

Token token_for(HandshakeStep step) {
  return {std::string(identity_class).append(step_suffixes.at(static_cast<std::size_t>(step)))};
}

Octets octets_of(Bytes bytes) { return {bytes.begin(), bytes.end()}; }

Digest hash_of_credentials(const Token& token) {
  Token covered;
  for (const std::string_view name : credential_names) covered.add(name, token.find(name));
  return sha256(signed_form(covered.properties));
}

// Some peers end a text with a NUL.
std::string_view text_in(const Token& token, std::string_view name) noexcept {
  const std::string_view text = text_of(token.find(name));
  return text.substr(0, text.find('\0'));
}

Agreement claims_of(const Token& token, const Enclave& enclave, const core::GuidPrefix& peer,
                    WallTime now) {
  const Certificate certificate(text_in(token, "c.id"));
  enclave.check_identity(certificate, now);
  if (!is_derived_from(peer, certificate)) {
    throw Refusal("its GUID does not follow from its certificate's subject '" +
                  certificate.subject() + "'");
  }
  return {.credentials = {certificate, std::string(text_in(token, "c.perm"))},
          .record = octets_of(token.find("c.pdata"))};
}

void verify(const Certificate& certificate, Bytes statement, const Token& token) {
  if (certificate.verify(statement, token.find("signature"))) return;
  throw Refusal("its handshake is not signed by the key of '" + certificate.subject() +
                "', or belongs to another handshake");
}

}  // namespace

HandshakeStep step_of(const Token& token) noexcept {
  const auto found = std::ranges::find_if(step_suffixes, [&](std::string_view suffix) {
    return token.class_id.starts_with("DDS:Auth:PKI-DH:1.") && token.class_id.ends_with(suffix);
  });
  return static_cast<HandshakeStep>(found - step_suffixes.begin());
}

Handshake::Handshake(const Own& own, HandshakeStep step, std::string_view agreement,
                     const Token* request)
    : keys_(agreement), token_(token_for(step)) {
  // OpenDDS needs the names to end in a NUL, and Fast DDS refuses that in a reply.
  const bool terminated =
      request == nullptr || text_of(request->find("c.kagree_algo")).ends_with('\0');
  const auto add_name = [&](std::string_view name, std::string_view value) {
    token_.add(name, bytes_of(std::string(value).append(terminated ? 1 : 0, '\0')));
  };
  const Credentials& credentials = own.enclave.own();
  token_.add("c.id", bytes_of(credentials.certificate.pem()));
  token_.add("c.perm", own.withheld ? Bytes() : bytes_of(credentials.signed_permissions));
  token_.add("c.pdata", own.record);
  add_name("c.dsign_algo", credentials.certificate.signature_algorithm());
  add_name("c.kagree_algo", keys_.algorithm());

  Side& side = request == nullptr ? first_ : second_;
  side = {
      hash_of_credentials(token_), Octets(challenge_size),
      keys_.public_key(request == nullptr ? KeyForm::bare : keys_.form_of(request->find("dh1")))};
  random_bytes(side.challenge);
}

Handshake::Side Handshake::side_of(const Token& token, char number) {
  Side side{hash_of_credentials(token), octets_of(token.find(std::string("challenge") + number)),
            octets_of(token.find(std::string("dh") + number))};
  if (side.challenge.size() != challenge_size) throw Refusal("its handshake lacks a challenge");
  return side;
}

Octets Handshake::statement(const Side& signer, char number, const Side& other) {
  const char other_number = number == '1' ? '2' : '1';
  return signed_form({{std::string("hash_c") + number, octets_of(signer.hash)},
                      {std::string("challenge") + number, signer.challenge},
                      {std::string("dh") + number, signer.public_key},
                      {std::string("challenge") + other_number, other.challenge},
                      {std::string("dh") + other_number, other.public_key},
                      {std::string("hash_c") + other_number, octets_of(other.hash)}});
}

// The standard makes the hashes and the echoed keys optional, and Fast DDS needs them.
void Handshake::add_sides(Token& token) const {
  for (const char number : {'1', '2'}) {
    const Side& side = number == '1' ? first_ : second_;
    if (side.challenge.empty()) continue;
    token.add(std::string("hash_c") + number, side.hash);
    token.add(std::string("dh") + number, side.public_key);
    token.add(std::string("challenge") + number, side.challenge);
  }
}

Handshake Handshake::initiate(const Own& own) {
  Handshake handshake(own, HandshakeStep::request, ecdh_prime256v1, nullptr);
  handshake.add_sides(handshake.token_);
  return handshake;
}

Handshake Handshake::respond(const Own& own, const Token& request, const core::GuidPrefix& peer,
                             WallTime now) {
  Side first = side_of(request, '1');
  Agreement claims = claims_of(request, own.enclave, peer, now);
  Handshake handshake(own, HandshakeStep::reply, text_in(request, "c.kagree_algo"), &request);
  claims.secret = handshake.keys_.shared_secret(first.public_key);
  claims.first_challenge = first.challenge;
  claims.second_challenge = handshake.second_.challenge;
  handshake.unproved_ = std::move(claims);
  handshake.first_ = std::move(first);
  handshake.add_sides(handshake.token_);
  handshake.token_.add("signature",
                       own.enclave.key().sign(statement(handshake.second_, '2', handshake.first_)));
  return handshake;
}

bool Handshake::has_answered(const Token& token) const noexcept {
  const bool is_request = step_of(token) == HandshakeStep::request;
  const Side& side = is_request ? first_ : second_;
  return static_cast<int>(step_of(token)) + 1 == static_cast<int>(step_of(token_)) &&
         std::ranges::equal(side.challenge, token.find(is_request ? "challenge1" : "challenge2")) &&
         std::ranges::equal(side.public_key, token.find(is_request ? "dh1" : "dh2"));
}

Agreement Handshake::take_reply(const Enclave& enclave, const Token& reply,
                                const core::GuidPrefix& peer, WallTime now) {
  Side second = side_of(reply, '2');
  Agreement agreement = claims_of(reply, enclave, peer, now);
  verify(agreement.credentials.certificate, statement(second, '2', first_), reply);
  agreement.secret = keys_.shared_secret(second.public_key);
  agreement.first_challenge = first_.challenge;
  agreement.second_challenge = second.challenge;
  const Octets signature = enclave.key().sign(statement(first_, '1', second));

  second_ = std::move(second);
  token_ = token_for(HandshakeStep::final);
  add_sides(token_);
  token_.add("signature", signature);
  return agreement;
}

Agreement Handshake::take_final(const Token& final) const {
  if (!unproved_) throw Refusal("it ends a handshake that it has not begun");
  verify(unproved_->credentials.certificate, statement(first_, '1', second_), final);
  return *unproved_;
}

}  // namespace gannet::security
