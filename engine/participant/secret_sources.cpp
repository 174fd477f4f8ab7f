#include "engine/participant/secret_sources.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

#include "core/base/log.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::engine {

std::string setting_or_variable(const std::string& setting, const char* variable) {
  const char* const value = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
  return setting.empty() && value != nullptr ? value : setting;
}

const std::string* find_property(const core::Properties& properties,
                                 std::string_view name) noexcept {
  const auto found = std::ranges::find(properties, name, &core::Properties::value_type::first);
  return found != properties.end() ? &found->second : nullptr;
}

security::Document read_document(const std::string& path, bool is_secret) {
  security::Document document{path, xtypes::read_text_file(path)};
  if (struct stat status{};
      is_secret && stat(path.c_str(), &status) == 0 && (status.st_mode & S_IROTH) != 0) {
    core::log(LogLevel::warning,
              path + ": every user of this host can read the secret; use chmod o-r");
  }
  return document;
}

std::string path_in(const std::string& uri) {
  return uri.starts_with("file:") ? uri.substr(uri.starts_with("file://") ? 7 : 5) : "";
}

security::Document read_uri(const std::string& name, const std::string& uri, bool is_secret) {
  if (uri.starts_with("data:,")) return {name, uri.substr(6)};
  if (uri.starts_with("file:")) return read_document(path_in(uri), is_secret);
  throw std::invalid_argument(name + " must begin with 'data:,' or 'file:'");
}

}  // namespace gannet::engine
