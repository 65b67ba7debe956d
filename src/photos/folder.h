// A folder of photographs as people have them: with subfolders, masks, duplicates and litter.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/deadline.h"
#include "photos/exif.h"
#include "photos/image_file.h"

namespace linf::photos {

struct Photo {
  /// Its path below the folder, with forward slashes.
  std::string name;
  std::filesystem::path path;
  /// Its mask's file, if it has one.
  std::optional<std::filesystem::path> mask;
  ImageSize size;
  Exif exif;
  /// A checksum of the file and its mask, to tell whether stored features are still theirs.
  std::uint64_t digest = 0;
};

struct FolderOptions {
  /// As in COLMAP, the mask of a/b.jpg is a/b.jpg.png in here, or else a/b.png. Zero hides a pixel.
  std::optional<std::filesystem::path> masks;
  /// Subfolders that hold no input, such as the run's output.
  std::vector<std::filesystem::path> excluded;
};

struct PhotoFolder {
  /// In the natural order of their names.
  std::vector<Photo> photos;
  /// They name each file that looks like a photograph and is skipped, with the cause.
  std::vector<std::string> warnings;
};

/// Reads each file's header and EXIF, in parallel, and decodes none. Once the deadline has expired
/// the list is incomplete. Throws an Error if either folder is none.
[[nodiscard]] PhotoFolder scan_photos(const std::filesystem::path& folder,
                                      const FolderOptions& options, Deadline& deadline);

/// With the mask's file joined to any alpha. Throws an Error that names a damaged file.
[[nodiscard]] DecodedImage decode_photo(const Photo& photo, const DecodeOptions& options);

}  // namespace linf::photos
