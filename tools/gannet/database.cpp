#include "tools/gannet/database.hpp"

#include <fmt/core.h>
#include <sqlite3.h>

#include <cstring>

namespace gannet::tools {

std::int64_t Database::Row::integer(int column) const noexcept {
  return sqlite3_column_int64(statement_, column);
}

Database::Blob Database::Row::blob(int column) const noexcept {
  const auto* const data = static_cast<const std::byte*>(sqlite3_column_blob(statement_, column));
  return {data, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
}

std::string Database::Row::text(int column) const {
  const Blob bytes = blob(column);
  return bytes.empty() ? ""
                       : std::string(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

void Database::Closer::operator()(sqlite3* connection) const noexcept { sqlite3_close(connection); }

void Database::Closer::operator()(sqlite3_stmt* statement) const noexcept {
  sqlite3_finalize(statement);
}

Database::Database(const std::string& path) : name_(path.empty() ? "the store in memory" : path) {
  // With a folder in front, no file name has a special meaning to SQLite.
  const std::string file = path.empty() ? ":memory:" : path.starts_with('/') ? path : "./" + path;
  sqlite3* connection = nullptr;
  const int status = sqlite3_open_v2(file.c_str(), &connection,
                                     SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, nullptr);
  connection_.reset(connection);
  check(status);
  sqlite3_db_config(connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
}

void Database::trust() noexcept {
  sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, nullptr);
}

void Database::query(const char* sql, Values values, core::FunctionRef<void(const Row&)> visit) {
  auto& kept = statements_[sql];
  if (!kept) {
    sqlite3_stmt* prepared = nullptr;
    check(sqlite3_prepare_v2(connection_.get(), sql, -1, &prepared, nullptr));
    kept.reset(prepared);
  }
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> running(kept.get(), sqlite3_reset);
  int index = 0;
  for (const auto& value : values) {
    // A null pointer would bind NULL, not an empty value.
    if (const auto* const text = std::get_if<std::string_view>(&value)) {
      check(sqlite3_bind_text64(running.get(), ++index, text->empty() ? "" : text->data(),
                                text->size(), SQLITE_STATIC, SQLITE_UTF8));
    } else if (const auto* const blob = std::get_if<Blob>(&value)) {
      check(blob->empty() ? sqlite3_bind_zeroblob(running.get(), ++index, 0)
                          : sqlite3_bind_blob64(running.get(), ++index, blob->data(), blob->size(),
                                                SQLITE_STATIC));
    } else {
      check(sqlite3_bind_int64(running.get(), ++index, std::get<std::int64_t>(value)));
    }
  }
  int status = sqlite3_step(running.get());
  for (; status == SQLITE_ROW; status = sqlite3_step(running.get())) visit(Row(running.get()));
  check(status);
}

void Database::execute(const char* sql, Values values) {
  query(sql, values, [](const Row&) {});
}

std::int64_t Database::integer(const char* sql, Values values) {
  std::int64_t value = 0;
  query(sql, values, [&](const Row& row) { value = row.integer(0); });
  return value;
}

void Database::script(const std::string& sql) {
  check(sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

void Database::transaction(core::FunctionRef<void()> body) {
  execute("BEGIN IMMEDIATE");
  try {
    body();
    execute("COMMIT");
  } catch (...) {
    // Some errors have rolled back already, and then this fails harmlessly.
    sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    throw;
  }
}

void Database::fail(std::string_view cause) const {
  throw StoreError(fmt::format("{}: {}", name_, cause));
}

void Database::check(int status) const {
  if (status == SQLITE_OK || status == SQLITE_DONE) return;
  const std::string message = sqlite3_errmsg(connection_.get());
  if (status == SQLITE_BUSY) fail("another process has it open");
  if (status == SQLITE_CORRUPT || status == SQLITE_NOTADB) {
    fail(fmt::format("it is damaged or no store ({}), and was left as it is", message));
  }
  const int cause = sqlite3_system_errno(connection_.get());
  const bool from_system = (status == SQLITE_IOERR || status == SQLITE_CANTOPEN) && cause != 0;
  fail(from_system ? fmt::format("{} ({})", message, std::strerror(cause)) : message);
}

}  // namespace gannet::tools
