// A COLMAP database that is written as the work goes. Tables of our own, which COLMAP ignores,
// say what its contents were made from.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "features/image_pairs.h"
#include "io/database/sqlite.h"
#include "linf/database.h"
#include "pipeline/photo_features.h"

namespace linf::pipeline {

struct StoredImage {
  std::int64_t id = 0;
  /// Names the file's contents and the options under which its features were found.
  std::string stamp;
  /// Whether a run has finished with it, second pass and all.
  bool is_settled = false;
};

/// It locks the file. A change is kept only once it is committed.
class MatchStore {
 public:
  /// Makes the file if there is none. Throws an Error for one that a MatchStore did not make.
  explicit MatchStore(const std::filesystem::path& path);

  void commit();
  /// undo() takes back what was changed since mark(). No commit may come between them.
  void mark();
  void undo();

  /// Empty if it was never set.
  [[nodiscard]] std::string setting(const std::string& name) const;
  void set(const std::string& name, const std::string& value);

  /// Those that have features, by name.
  [[nodiscard]] std::map<std::string, StoredImage> images() const;
  /// Replaces the cameras, the images and the priors.
  void write_images(const Database& database);
  /// Removes the features and the pairs of all the others.
  void keep_only_images(const std::vector<std::int64_t>& ids);
  void settle_images(bool is_settled);

  void write_features(std::int64_t image, const std::string& stamp, const PhotoFeatures& found);
  [[nodiscard]] PhotoFeatures read_features(std::int64_t image) const;

  /// A pair that was tried has raw matches and verified ones, even if it has none of either.
  void write_pairs(const Database& database, std::span<const ImagePair> pairs);
  /// The verified matches of every pair that was tried, ascending.
  [[nodiscard]] std::vector<ImagePair> read_pairs(const Database& database) const;
  void remove_pairs();

 private:
  io::Sqlite file_;
};

}  // namespace linf::pipeline
