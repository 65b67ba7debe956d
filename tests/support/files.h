// Scratch files, and the messages of the errors that bad ones cause.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace linf::test {

/// An empty folder that is removed at the end of its scope.
class ScratchFolder {
 public:
  ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ~ScratchFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }
  /// Writes a file, making any folders, and returns its path.
  std::filesystem::path put(const std::filesystem::path& name, std::string_view bytes) const;

 private:
  std::filesystem::path path_;
};

std::string contents_of(const std::filesystem::path& file);

/// Every file under a folder by its relative name; for a file, itself under the name ".".
std::map<std::string, std::string> files_under(const std::filesystem::path& path);

/// Replaces every occurrence. Throws if `from` does not occur.
std::string replaced(std::string text, std::string_view from, std::string_view to);

/// The message of the linf::Error that `work` throws, or "no error".
std::string error_of(const std::function<void()>& work);

}  // namespace linf::test
