// Libraries that linf does not link, because their licences or their size do not allow it. The
// user's own copy is loaded when it is first needed.
#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

namespace linf {

/// It stays loaded until the process ends.
class SharedLibrary {
 public:
  /// Loads lib`name` in the first of the major `versions` that is installed. Without one, it throws
  /// an Error that says to install the Debian `package` for this `purpose`, such as "reading TIFF".
  SharedLibrary(std::string_view name, std::initializer_list<int> versions,
                std::string_view package, std::string_view purpose);

  /// Throws an Error if the library is too old to have it. Use LINF_FUNCTION_OF.
  [[nodiscard]] void* symbol(const char* name) const;

 private:
  std::string file_;
  void* handle_ = nullptr;
};

}  // namespace linf

/// A pointer to a function of the library, with the type that the library's header declares.
#define LINF_FUNCTION_OF(library, function) \
  reinterpret_cast<decltype(&(function))>((library).symbol(#function))
