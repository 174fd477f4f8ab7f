// The little of SQLite that the store needs. Values are always bound, never part of the SQL.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>

#include "core/base/function_ref.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace gannet::tools {

// The text names the file and the cause.
class StoreError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Database {
 public:
  using Blob = std::span<const std::byte>;
  using Values = std::initializer_list<std::variant<std::int64_t, std::string_view, Blob>>;

  // What it returns lasts until the next row.
  class Row {
   public:
    explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
    std::int64_t integer(int column) const noexcept;
    Blob blob(int column) const noexcept;
    std::string text(int column) const;

   private:
    sqlite3_stmt* statement_;
  };

  // In memory for an empty path. Closing leaves the file untouched until `trust` is called.
  explicit Database(const std::string& path);
  void trust() noexcept;

  // `sql` is a literal: the prepared statement is kept under its address.
  void query(const char* sql, Values values, core::FunctionRef<void(const Row&)> visit);
  void execute(const char* sql, Values values = {});
  // The first column of the last row, or 0.
  std::int64_t integer(const char* sql, Values values = {});
  void script(const std::string& sql);
  // All of `body`, or none of it if it throws.
  void transaction(core::FunctionRef<void()> body);

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  struct Closer {
    void operator()(sqlite3* connection) const noexcept;
    void operator()(sqlite3_stmt* statement) const noexcept;
  };

  void check(int status) const;

  std::string name_;
  std::unique_ptr<sqlite3, Closer> connection_;
  std::map<const char*, std::unique_ptr<sqlite3_stmt, Closer>> statements_;
};

}  // namespace gannet::tools
