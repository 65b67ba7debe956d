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

/// Adds the note "`lead` 2 images: 'a', 'b'.", unless there are none. It names the first twenty.
void note_images(std::string_view lead, const std::vector<std::string>& names,
                 std::vector<std::string>& notes);

/// Runs `work` on a file, so that failures of the system are reported as those of the file are.
template <typename Work>
auto with_file_errors(const std::filesystem::path& path, const Work& work, const char* lead = "") {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    fail(path, "there is not enough memory for it");
  } catch (const std::system_error& error) {
    fail(path, lead + error.code().message());
  }
}

}  // namespace linf::io
