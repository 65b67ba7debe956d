#include "io/compression.h"

#include <bzlib.h>
#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <new>

#include "io/input_limits.h"
#include "io/message.h"

namespace linf::io {
namespace {

enum class Step { more, end, damaged };

class Gzip {
 public:
  explicit Gzip(bool packs) : packs_(packs) {
    constexpr int kWithHeader = MAX_WBITS + 16;
    const int status = packs ? deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, kWithHeader,
                                            8, Z_DEFAULT_STRATEGY)
                             : inflateInit2(&stream, kWithHeader);
    if (status != Z_OK) throw std::bad_alloc();
  }
  Gzip(const Gzip&) = delete;
  ~Gzip() { packs_ ? deflateEnd(&stream) : inflateEnd(&stream); }

  Step step(bool last) {
    const int status =
        packs_ ? deflate(&stream, last ? Z_FINISH : Z_NO_FLUSH) : inflate(&stream, Z_NO_FLUSH);
    if (status == Z_STREAM_END) return Step::end;
    return status == Z_OK || status == Z_BUF_ERROR ? Step::more : Step::damaged;
  }

  z_stream stream{};

 private:
  bool packs_;
};

class Bzip2 {
 public:
  explicit Bzip2(bool packs) : packs_(packs) {
    const int status =
        packs ? BZ2_bzCompressInit(&stream, 9, 0, 0) : BZ2_bzDecompressInit(&stream, 0, 0);
    if (status != BZ_OK) throw std::bad_alloc();
  }
  Bzip2(const Bzip2&) = delete;
  ~Bzip2() { packs_ ? BZ2_bzCompressEnd(&stream) : BZ2_bzDecompressEnd(&stream); }

  Step step(bool last) {
    const int status =
        packs_ ? BZ2_bzCompress(&stream, last ? BZ_FINISH : BZ_RUN) : BZ2_bzDecompress(&stream);
    if (status == BZ_STREAM_END) return Step::end;
    return status >= BZ_OK ? Step::more : Step::damaged;
  }

  bz_stream stream{};

 private:
  bool packs_;
};

// Runs one stream to its end, taking from the front of `input`.
template <typename Codec>
void pump(bool packs, std::string_view& input, std::string& output, std::size_t limit,
          const std::filesystem::path& path) {
  constexpr std::size_t kChunk = 1 << 16;
  Codec codec(packs);
  auto& stream = codec.stream;
  using Bytes = decltype(stream.next_out);
  char buffer[kChunk];
  for (Step step = Step::more; step != Step::end;) {
    const std::size_t offered = std::min(input.size(), kChunk);
    // Neither library writes to its input, though both take it as mutable.
    stream.next_in = reinterpret_cast<Bytes>(const_cast<char*>(input.data()));
    stream.avail_in = static_cast<unsigned>(offered);
    stream.next_out = reinterpret_cast<Bytes>(buffer);
    stream.avail_out = kChunk;
    step = codec.step(offered == input.size());
    if (step == Step::damaged) fail(path, "the compressed data is damaged");
    const std::size_t made = kChunk - stream.avail_out;
    if (step == Step::more && made == 0 && stream.avail_in == offered) {
      fail(path, "the compressed data ends early: the file is truncated");
    }
    if (output.size() + made > limit) {
      fail(path, fmt::format("it expands past {} MiB, the limit for a compressed file of its size; "
                             "if it is a real model, decompress it first",
                             limit >> 20));
    }
    input.remove_prefix(offered - stream.avail_in);
    output.append(buffer, made);
  }
}

auto pump_for(Compression compression) {
  return compression == Compression::gzip ? pump<Gzip> : pump<Bzip2>;
}

}  // namespace

Compression compression_of_contents(std::string_view bytes) {
  if (bytes.starts_with("\x1f\x8b\x08")) return Compression::gzip;
  if (bytes.starts_with("BZh") && bytes.size() > 3 && bytes[3] >= '1' && bytes[3] <= '9') {
    return Compression::bzip2;
  }
  return Compression::none;
}

Compression compression_of_name(const std::filesystem::path& path) {
  if (path.extension() == ".gz") return Compression::gzip;
  return path.extension() == ".bz2" ? Compression::bzip2 : Compression::none;
}

std::filesystem::path uncompressed_name(const std::filesystem::path& path) {
  return compression_of_name(path) == Compression::none ? path : path.parent_path() / path.stem();
}

std::string decompress(Compression compression, std::string_view bytes,
                       const std::filesystem::path& path) {
  const std::size_t limit =
      std::min(kMaxFileBytes, kFreeExpansionBytes + kMaxExpansion * bytes.size());
  std::string output;
  // Parallel compressors write several streams end to end, and tapes pad with zeros.
  while (bytes.find_first_not_of('\0') != std::string_view::npos) {
    pump_for(compression)(false, bytes, output, limit, path);
  }
  return output;
}

std::string compress(Compression compression, std::string_view bytes,
                     const std::filesystem::path& path) {
  std::string output;
  pump_for(compression)(true, bytes, output, output.max_size(), path);
  return output;
}

}  // namespace linf::io
