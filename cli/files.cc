#include "files.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "linf/error.h"
#include "output/console.h"
#include "system.h"

namespace linf::cli {
namespace {

namespace fs = std::filesystem;

// Absolute, with links resolved and no trailing separator. A link may name what is yet to be made.
Path resolved(const Path& path) {
  std::error_code error;
  if (fs::is_other(fs::status(path, error))) return fs::absolute(path);  // A pipe has no real name.
  Path full = fs::weakly_canonical(fs::absolute(path), error);
  if (error) throw Error(fmt::format("{}: {}", path.string(), error.message()));
  if (!full.has_filename()) full = full.parent_path();
  return fs::is_symlink(full) ? resolved(full.parent_path() / fs::read_symlink(full)) : full;
}

bool same_file(const Path& a, const Path& b) {
  std::error_code ignored;
  return resolved(a) == resolved(b) || fs::equivalent(a, b, ignored);
}

bool lies_under(const Path& path, const Path& folder) {
  const Path inner = resolved(path);
  const Path outer = resolved(folder);
  return std::mismatch(outer.begin(), outer.end(), inner.begin(), inner.end()).first == outer.end();
}

Path uncompressed_name(const Path& path) {
  const Path name = resolved(path).filename();
  return name.extension() == ".gz" || name.extension() == ".bz2" ? name.stem() : name;
}

// Whether a file of this name, in a model's folder, is read as part of the model.
bool belongs_to_a_model(const Path& path) {
  constexpr std::array kColmapStems{"cameras", "images", "points3D", "rigs", "frames"};
  constexpr std::array kEndings{".P", ".corners", ".p3d", "nview-corners", "sfm_data.json"};
  const Path name = uncompressed_name(path);
  if (name.extension() == ".txt" || name.extension() == ".bin") {
    return std::ranges::any_of(kColmapStems, [&](const char* stem) { return name.stem() == stem; });
  }
  return std::ranges::any_of(kEndings,
                             [&](const char* end) { return name.string().ends_with(end); });
}

// A model may be named by its folder, by a folder above, or by one of its files.
bool is_part_of(const Path& path, const Path& model) {
  if (same_file(path, model)) return true;
  const Path folder = resolved(model).parent_path();
  if (uncompressed_name(model).extension() == ".out" && path.string().ends_with("list.txt")) {
    return lies_under(folder, resolved(path).parent_path());
  }
  return belongs_to_a_model(path) && lies_under(path, belongs_to_a_model(model) ? folder : model);
}

}  // namespace

std::string last_part(const Path& path) {
  return (path.has_filename() ? path : path.parent_path()).filename().string();
}

void Files::also_reads(const std::optional<Path>& path) {
  if (path) other_inputs_.push_back(*path);
}

void Files::check_output(const std::optional<Path>& path, bool may_be_folder) {
  if (path) check(*path, may_be_folder);
}

void Files::check_side_output(const std::string& flag, const std::optional<Path>& path) {
  if (!path) return;
  if (!input_.empty() && is_part_of(*path, input_)) {
    throw Error(fmt::format("{}: {} would overwrite the input", path->string(), flag));
  }
  check(*path, /*may_be_folder=*/false);
}

void Files::check(const Path& path, bool may_be_folder) {
  const auto refuse = [&](std::string_view cause) {
    throw Error(fmt::format("{}: cannot write: {}", path.string(), cause));
  };
  for (const Path& input : other_inputs_) {
    if (is_part_of(path, input)) refuse("it is one of the inputs");
  }
  for (const Path& output : outputs_) {
    if (is_part_of(path, output)) refuse("another output goes there");
  }
  outputs_.push_back(path);
  if (is_open_as(path, stdout)) return print_to_standard_error();
  if (is_open_as(path, stderr) || fs::is_other(path) || path.parent_path() == "/dev/fd") return;
  const Path full = resolved(path);
  if (!may_be_folder && (fs::is_directory(full) || !path.has_filename())) refuse("it is a folder");

  // Missing folders will be made, in the nearest one that exists.
  Path folder = fs::is_directory(full) ? full : full.parent_path();
  while (!fs::exists(folder)) folder = folder.parent_path();
  if (!fs::is_directory(folder)) refuse(fmt::format("{} is not a folder", folder.string()));
  if (!is_writable(folder)) refuse("its folder is not writable");
}

}  // namespace linf::cli
