#include "io/output_file.h"

#include "io/compression.h"
#include "io/message.h"
#include "linf/model.h"

namespace linf {
namespace io {
namespace {

namespace fs = std::filesystem;

template <typename Work>
void writing(const fs::path& path, const Work& work) {
  if (path.empty()) fail("output", "the name is empty");
  with_file_errors(path, work, "cannot be written: ");
}

void refuse_folder(const fs::path& path) {
  if (file_kind(path) == FileKind::folder)
    fail(path, "it is a folder, where a file is to be written");
}

}  // namespace

void write_folder(const fs::path& folder, const std::vector<OutputFile>& files,
                  const std::vector<std::string>& stale) {
  writing(folder, [&] {
    if (is_stream(folder))
      fail(folder, "the output is a folder of files, which no stream can take");
    if (file_kind(link_target(folder)) == FileKind::file)
      fail(folder, "it is a file, where a folder is needed");
    for (const OutputFile& file : files) refuse_folder(folder / file.name);
    replace_in_folder(folder, files, stale);
  });
}

void write_with_companion(const fs::path& path, std::string_view contents,
                          const std::optional<OutputFile>& companion) {
  std::string packed;
  if (const Compression compression = compression_of_name(path); compression != Compression::none) {
    packed = compress(compression, contents, path);
    contents = packed;
  }
  writing(path, [&] {
    if (is_stream(path)) return write_stream(path, contents);
    refuse_folder(path);
    replace_file(path, contents, [&] {
      if (companion) write_file(path.parent_path() / companion->name, companion->contents);
    });
  });
}

}  // namespace io

void write_file(const std::filesystem::path& path, std::string_view contents) {
  io::with_file_errors(path, [&] { io::write_with_companion(path, contents, std::nullopt); });
}

}  // namespace linf
