#include "io/image_header.h"

#include <limits>

#include "base/os/file_system.h"

namespace linf::io {

std::optional<PnmHeader> read_pnm_header(std::istream& in) {
  if (in.get() != 'P') return std::nullopt;
  const int kind = in.get();
  PnmHeader header{.channels = kind == '3' || kind == '6' ? 3 : 1, .is_text = kind < '4'};
  if (header.channels == 1 && kind != '2' && kind != '5') return std::nullopt;
  for (int* number : {&header.size.width, &header.size.height, &header.white}) {
    while ((in >> std::ws).peek() == '#') in.ignore(std::numeric_limits<int>::max(), '\n');
    if (!(in >> *number) || *number <= 0) return std::nullopt;
  }
  in.ignore();
  return header;
}

ImageSize read_image_size(const std::filesystem::path& path) {
  const std::unique_ptr<std::istream> file = open_bytes(path);
  if (!file) return {};
  std::istream& in = *file;
  const auto big_endian = [&](int bytes) {
    unsigned value = 0;
    for (; bytes > 0; --bytes) value = value << 8 | (in.get() & 0xff);
    return static_cast<int>(value);
  };
  ImageSize size;
  if (const int signature = big_endian(2); signature == 0x8950) {  // PNG
    in.seekg(16);
    size = {big_endian(4), big_endian(4)};
  } else if (signature == 0xffd8) {  // JPEG: segments, one of which starts the frame.
    while (size.width == 0 && in.get() == 0xff) {
      while (in.peek() == 0xff) in.get();
      const int marker = in.get();
      const int length = big_endian(2);
      if ((marker & 0xf0) == 0xc0 && marker != 0xc4 && marker != 0xc8 && marker != 0xcc) {
        in.get();
        size.height = big_endian(2);
        size.width = big_endian(2);
      }
      in.ignore(size.width == 0 && length > 2 ? length - 2 : 0);
    }
  } else if (signature >= 0x5031 && signature <= 0x5036) {  // P1 to P6
    for (int* side : {&size.width, &size.height}) {
      while ((in >> std::ws).peek() == '#') in.ignore(std::numeric_limits<int>::max(), '\n');
      in >> *side;
    }
  }
  return in && size.width > 0 && size.height > 0 ? size : ImageSize();
}

}  // namespace linf::io
