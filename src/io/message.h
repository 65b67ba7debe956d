// The wording of errors about files. Everything that a file or its name supplies is made printable.
#pragma once

#include <cstddef>
#include <filesystem>
#include <new>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

namespace linf::io {

/// Throws an Error: "path: cause".
[[noreturn]] void fail(const std::filesystem::path& path, std::string_view cause);

/// In quotes, printable, and cut short if long.
std::string excerpt(std::string_view text);

/// "1 point", "2 points".
std::string counted(std::size_t count, std::string_view noun);

/// Adds the note "`prefix` 2 images: 'a', 'b'.", unless there are none. It names the first twenty.
void note_images(std::string_view prefix, const std::vector<std::string>& names,
                 std::vector<std::string>& notes);

/// Runs `work`, and turns a system error or a lack of memory into an Error that names the file.
template <typename Work>
auto with_file_errors(const std::filesystem::path& path, const Work& work,
                      const char* prefix = "") {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    fail(path, "there is not enough memory for it");
  } catch (const std::system_error& error) {
    fail(path, prefix + error.code().message());
  }
}

}  // namespace linf::io
