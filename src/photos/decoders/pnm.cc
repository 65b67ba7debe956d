#include <locale>
#include <sstream>
#include <vector>

#include "io/image_header.h"
#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

class PnmDecoder : public Decoder {
 public:
  explicit PnmDecoder(std::string_view bytes) : in_(std::string(bytes)) {
    in_.imbue(std::locale::classic());
    const std::optional<io::PnmHeader> header = io::read_pnm_header(in_);
    if (!header || header->white > 65535) throw_damaged();
    header_ = *header;
    size = header_.size;
  }

  Raster decode(const DecodeOptions& /*options*/) override {
    const std::size_t count = static_cast<std::size_t>(size.width) * size.height * header_.channels;
    const bool has_two_bytes = !header_.is_text && header_.white > 255;
    std::streambuf& bytes = *in_.rdbuf();
    if (bytes.in_avail() < static_cast<std::streamsize>(has_two_bytes ? 2 * count : count))
      throw_damaged();
    std::vector<std::uint16_t> samples(count);
    for (std::uint16_t& sample : samples) {
      if (header_.is_text) {
        if (!(in_ >> sample)) throw_damaged();
      } else {
        const int high = has_two_bytes ? bytes.sbumpc() : 0;
        sample = static_cast<std::uint16_t>(high << 8 | bytes.sbumpc());
      }
    }
    return to_8_bits(size, header_.channels, samples, header_.white);
  }

 private:
  std::istringstream in_;
  io::PnmHeader header_;
};

}  // namespace

std::unique_ptr<Decoder> open_pnm(std::string_view bytes) {
  return std::make_unique<PnmDecoder>(bytes);
}

}  // namespace linf::photos
