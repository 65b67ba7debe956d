#include "io/outputs/generated.h"

#include <fmt/format.h>
#include <zlib.h>

#include "base/os/file_system.h"
#include "base/os/system.h"
#include "io/input_limits.h"
#include "io/message.h"
#include "io/outputs/output_place.h"

namespace linf::io {

std::string generated_mark(std::string_view contents) {
  const uLong checksum =
      crc32_z(0, reinterpret_cast<const Bytef*>(contents.data()), contents.size());
  return fmt::format("size {} crc32 {:08x}", contents.size(), checksum);
}

void require_generated(const std::filesystem::path& file, const std::string& new_marks) {
  if (file_kind(file) != FileKind::file) return;
  const std::string known =
      new_marks + generated_mark("") + extended_attribute(file, kGeneratedAttribute);
  // The size comes first, so that a real database is not even opened.
  if (known.find(fmt::format("size {} ", size_of_file(file))) != std::string::npos) {
    const std::optional<std::string> contents = read_bytes(file, kMaxFileBytes);
    if (contents && known.find(generated_mark(*contents)) != std::string::npos) return;
  }
  fail(shortened(file),
       "cannot write: linf did not generate the file that is there, or it has changed since. "
       "Choose another name, or delete it first");
}

}  // namespace linf::io
