// SQLite for files that anyone may have written. Every failure names the file, the table and the
// row.
#pragma once

#include <cstdint>
#include <cstring>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct sqlite3;
struct sqlite3_stmt;

namespace linf::io {

class Snapshot;

class Sqlite {
 public:
  /// Calls `reader` on one commit of a file that others may be using. If a writer got in the way it
  /// is called again, so only its last call counts.
  static void read(const std::filesystem::path& path,
                   const std::function<void(const Sqlite&)>& reader);

  /// For a glance that a writer may spoil. It is read-only too.
  explicit Sqlite(const std::filesystem::path& path);
  /// A new one in memory, made by these statements.
  Sqlite(std::filesystem::path path, const char* schema);
  /// An existing file, locked against everyone else until this is destroyed. What a killed writer
  /// left unfinished is rolled back.
  [[nodiscard]] static Sqlite open_for_writing(std::filesystem::path path);

  /// Statements that take no values and return nothing.
  void execute(const std::string& statements) const;

  /// A view or a virtual table could run without end, so it is refused.
  [[nodiscard]] bool has_table(std::string_view table) const;
  [[nodiscard]] bool has_column(std::string_view table, std::string_view column) const;
  [[nodiscard]] std::string bytes() const;
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  friend class Statement;

  struct Closed {};

  Sqlite(std::filesystem::path path, Closed /*tag*/);
  Sqlite(std::filesystem::path path, std::shared_ptr<Snapshot> snapshot);
  /// Returns SQLite's code.
  int open(const char* name, const char* file_system, const char* statements);
  [[noreturn]] void fail_to_write() const;

  std::filesystem::path path_;
  std::shared_ptr<Snapshot> snapshot_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

/// A query's first column is the key that names its row in messages.
class Statement {
 public:
  Statement(const Sqlite& database, std::string_view table, const std::string& text);
  /// All the rows of a table.
  static Statement select(const Sqlite& database, std::string_view table, std::string_view columns);

  bool next();
  /// Starts again, with this as the first parameter.
  void restart(std::int64_t parameter);
  /// Runs a statement that returns nothing, with numbers, text, and vectors as blobs.
  template <typename... Values>
  void run(const Values&... values) {
    int index = 0;
    (bind(++index, values), ...);
    finish();
  }

  [[nodiscard]] bool is_null(int column) const;
  [[nodiscard]] std::int64_t integer(int column, std::int64_t least, std::int64_t most) const;
  [[nodiscard]] double number(int column) const;
  /// Valid until the next row.
  [[nodiscard]] std::string_view bytes(int column) const;
  /// A blob of exactly `count` values.
  template <typename Value>
  [[nodiscard]] std::vector<Value> array(int column, std::size_t count) const {
    const std::string_view blob = sized_bytes(column, count * sizeof(Value));
    std::vector<Value> values(count);
    if (count > 0) std::memcpy(values.data(), blob.data(), blob.size());
    return values;
  }

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  [[nodiscard]] std::string_view sized_bytes(int column, std::size_t size) const;
  [[noreturn]] void fail_as_damaged() const;
  void bind(int index, std::int64_t value);
  void bind(int index, const std::string& text);
  template <typename Value>
  void bind(int index, const std::vector<Value>& values) {
    bind_blob(index, values.data(), values.size() * sizeof(Value));
  }
  void bind_blob(int index, const void* data, std::size_t size);
  void finish();

  const Sqlite* database_;
  std::string table_;
  std::size_t rows_ = 0;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

}  // namespace linf::io
