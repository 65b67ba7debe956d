// Telling the formats apart.
#include <fmt/core.h>

#include <cmath>

#include "io/compression.h"
#include "io/message.h"
#include "io/models/formats.h"
#include "io/tokenizer.h"
#include "linf/error.h"

namespace linf {
namespace io {
namespace {

namespace fs = std::filesystem;

// Both open with three counts, and differ in the number of words that follow. BAL's observations
// come first, which tells them apart when that number is wrong.
bool is_bal(const InputFile& file) {
  Tokenizer in(file);
  std::array<double, 3> counts{};
  for (double& count : counts) count = in.number("a count");
  bool opens_with_indices = true;
  double words = 0;
  for (; !in.at_end(); ++words) {
    const std::string_view word = in.word("");
    if (words >= 4 * std::min(counts[2], 6.0) || std::fmod(words, 4) >= 2) continue;
    const double index = to_number(word).value_or(0);
    opens_with_indices = opens_with_indices && index == std::floor(index);
  }
  const double beyond_cameras = words - 3 * counts[1] - 4 * counts[2];
  const fs::path extension = lowercase(uncompressed_name(file.path).extension().string());
  if (counts[0] > 0 && beyond_cameras == 12 * counts[0]) return false;
  if (counts[0] > 0 && beyond_cameras == 9 * counts[0] && opens_with_indices) return true;
  // The file is malformed, or has no cameras. What remains is to choose the more helpful message.
  return extension != ".pmat" && (extension == ".bal" || (counts[0] > 0 && opens_with_indices));
}

Model read_file(const fs::path& path, const ReadOptions& options) {
  const InputFile file = read_text(path);
  const std::string_view text = trimmed(file.contents);
  const std::vector<std::string_view> opening = split_words(text.substr(0, 40));
  if (opening.size() >= 3 && opening[0] == "#" && opening[1] == "Bundle" && opening[2] == "file") {
    return read_bundler(file, options);
  }
  Tokenizer in(file);
  if (in.at_end()) fail(path, "the file is empty");
  if (in.rest().starts_with("NVM_V")) return read_nvm(file, options);
  if (in.rest().starts_with('{')) return read_openmvg(file);
  const std::string_view first = in.word("");
  if (first == "ply") in.fail("PLY files hold no observations; they are written but not read");
  if (!to_number(first)) {
    in.fail(fmt::format(
        "no known format opens with {}; pmat, BAL, COLMAP, Bundler, NVM, OpenMVG and VGG are read",
        excerpt(first)));
  }
  return is_bal(file) ? read_bal(file) : read_pmat(file);
}

Model read_folder(const fs::path& folder) {
  const std::array places{folder, folder / "0", folder / "sparse", folder / "sparse" / "0"};
  for (const fs::path& place : places) {
    const std::optional<Format> format = colmap_format_in(place);
    if (!format) continue;
    Model model = read_colmap(place, *format);
    if (place != folder && place.filename() == "0" && colmap_format_in(place.parent_path() / "1")) {
      model.warnings.push_back(fmt::format("The folder holds several models; {} is the one read.",
                                           printable(place.string())));
    }
    return model;
  }
  if (is_vgg_folder(folder)) return read_vgg(folder);
  for (const fs::path& place : places) {  // The reader of a partial model says what is missing.
    if (const auto format = colmap_format_in(place, 1)) return read_colmap(place, *format);
  }
  fail(folder,
       "the folder holds no COLMAP model (cameras, images and points3D, here or in sparse/0) and "
       "no VGG files");
}

Model read_any(const fs::path& path, const ReadOptions& options) {
  if (fs::is_directory(path)) return read_folder(path);
  const std::optional<Format> member = fs::exists(path) ? colmap_format_of(path) : std::nullopt;
  if (member) return read_colmap(path.has_parent_path() ? path.parent_path() : ".", *member);
  return read_file(path, options);
}

}  // namespace
}  // namespace io

Model read_model(const std::filesystem::path& path, const ReadOptions& options) {
  Model model = io::with_file_errors(path, [&] { return io::read_any(path, options); });
  try {
    model.scene.validate();  // Finite numbers can still overflow in a product.
  } catch (const Error& error) {
    io::fail(path, error.what());
  }
  if (options.principal_point && model.format != Format::nvm) {
    model.warnings.emplace_back("The principal point is ignored: only an NVM file needs one.");
  }
  if (options.image_list && model.format != Format::bundler) {
    model.warnings.emplace_back("The image list is ignored: only a Bundler file needs one.");
  }
  return model;
}

}  // namespace linf
