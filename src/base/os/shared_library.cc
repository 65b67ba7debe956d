#include "base/os/shared_library.h"

#include <fmt/format.h>
#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <dlfcn.h>
#endif

#include "linf/error.h"

namespace linf {
namespace {

#ifdef _WIN32
constexpr const char* kLibraryFile = "lib{}-{}.dll";
void* open_library(const char* file) { return LoadLibraryA(file); }
void* find_symbol(void* library, const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(static_cast<HMODULE>(library), name));
}
#else
#ifdef __APPLE__
constexpr const char* kLibraryFile = "lib{}.{}.dylib";
#else
constexpr const char* kLibraryFile = "lib{}.so.{}";
#endif
void* open_library(const char* file) { return dlopen(file, RTLD_LAZY | RTLD_LOCAL); }
void* find_symbol(void* library, const char* name) { return dlsym(library, name); }
#endif

}  // namespace

SharedLibrary::SharedLibrary(std::string_view name, std::initializer_list<int> versions,
                             std::string_view package, std::string_view purpose) {
  for (const int version : versions) {
    file_ = fmt::format(kLibraryFile, name, version);
    handle_ = open_library(file_.c_str());
    if (handle_ != nullptr) return;
  }
  throw Error(
      fmt::format("{} needs lib{}, which is not installed. On Debian or Ubuntu: apt-get install {}",
                  purpose, name, package));
}

void* SharedLibrary::symbol(const char* name) const {
  void* const address = find_symbol(handle_, name);
  if (address == nullptr) throw Error(fmt::format("{} is too old: it has no {}", file_, name));
  return address;
}

}  // namespace linf
