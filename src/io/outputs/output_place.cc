#include "io/outputs/output_place.h"

#include <fmt/format.h>

#include "base/os/file_system.h"
#include "base/os/system.h"
#include "io/message.h"
#include "linf/model.h"

namespace linf::io {

namespace fs = std::filesystem;

OutputPlace OutputPlace::of_file(const fs::path& path) {
  const fs::path target = link_target(path);
  return {.home = target.parent_path(), .file = target.filename().string()};
}

OutputPlace OutputPlace::of_folder(const fs::path& path) { return {.home = link_target(path)}; }

std::string OutputPlace::hidden_name(std::string_view purpose) const {
  constexpr std::size_t kLongest = 200;  // File systems allow 255 bytes.
  if (file.empty()) return fmt::format(".linf-{}", purpose);
  return fmt::format(".{}.linf-{}", file.substr(0, kLongest), purpose);
}

fs::path OutputPlace::lock() const {
  // Numbered models share the lock of their parent, which a run that writes them all has taken.
  const bool shares = file.empty() && subfolder.empty() && is_model_number(home.filename()) &&
                      is_writable(nearest_existing(home.parent_path()));
  return (shares ? home.parent_path() : home) / hidden_name("lock");
}

fs::path OutputPlace::marker() const { return path_of(hidden_name("incomplete")); }

void OutputPlace::require_complete() const {
  if (!is_present(marker())) return;
  FileLock::wait_for(home / hidden_name("lock"));
  if (file.empty()) FileLock::wait_for(home.parent_path() / hidden_name("lock"));
  if (!is_present(marker())) return;
  constexpr std::size_t kLongestPath = 1 << 16;
  const std::string earlier = read_bytes(marker(), kLongestPath).value_or("");
  const std::string remedy =
      earlier.empty() ? "Run it again"
                      : fmt::format("The earlier result is in {}. Use that, or run it again",
                                    printable(shortened(link_target(path_of(earlier))).string()));
  fail(shortened(link_target(path_of(file))),
       fmt::format("it is incomplete: a run was stopped while it wrote there. {}. If another "
                   "program has written it since, delete {}",
                   remedy, printable(shortened(marker()).string())));
}

bool is_model_number(const fs::path& name) {
  const std::string digits = name.string();
  return !digits.empty() && digits.find_first_not_of("0123456789") == std::string::npos &&
         (digits.size() == 1 || digits.front() != '0');
}

fs::path shortened(const fs::path& absolute) {
  const fs::path relative = absolute.lexically_relative(link_target("."));
  return relative.empty() || *relative.begin() == ".." ? absolute : relative;
}

}  // namespace linf::io
