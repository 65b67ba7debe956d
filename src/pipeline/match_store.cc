#include "pipeline/match_store.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/os/file_system.h"
#include "base/os/shared_file.h"
#include "io/database/intrinsics.h"
#include "io/database/priors.h"
#include "io/database/write_database.h"
#include "io/message.h"

namespace linf::pipeline {
namespace {

using io::Statement;

/// The application id spells "linf". Large pages suit the blobs of descriptors.
constexpr const char* kStoreHeader =
    "PRAGMA page_size = 16384; PRAGMA application_id = 0x6c696e66;";
constexpr const char* kStoreTables = R"(
CREATE TABLE descriptors (image_id INTEGER PRIMARY KEY NOT NULL, type INTEGER NOT NULL,
  rows INTEGER NOT NULL, cols INTEGER NOT NULL, data BLOB);
CREATE TABLE linf_images (image_id INTEGER PRIMARY KEY NOT NULL, stamp TEXT NOT NULL,
  is_bright BLOB, colours BLOB);
CREATE TABLE linf_settled (image_id INTEGER PRIMARY KEY NOT NULL);
CREATE TABLE linf_settings (name TEXT PRIMARY KEY NOT NULL, value TEXT NOT NULL);
)";

/// x, y, scale and orientation: one of the forms that COLMAP reads.
using KeypointRow = std::array<float, 4>;

/// Reads the header alone, since to open another's database for writing could change it.
bool has_our_application_id(const std::filesystem::path& path) {
  constexpr std::int64_t kOffset = 68;
  std::string id(4, ' ');
  io::with_file_errors(path, [&] { SharedFile(path).read_at(kOffset, id); });
  return id == "linf";
}

io::Sqlite open_store(const std::filesystem::path& path) {
  if (io::with_file_errors(path, [&] { return file_kind(path); }) == FileKind::absent) {
    const std::string schema = kStoreHeader + io::database_schema(true) + kStoreTables;
    write_file(path, io::Sqlite(path, schema.c_str()).bytes());
  } else if (!is_database(path) || !has_our_application_id(path)) {
    io::fail(path,
             "it is not a database that linf made from photographs, so it is left as it is: move "
             "it, or choose another output");
  }
  return io::Sqlite::open_for_writing(path);
}

}  // namespace

MatchStore::MatchStore(const std::filesystem::path& path) : file_(open_store(path)) {
  file_.execute("BEGIN");
}

void MatchStore::commit() { file_.execute("COMMIT; BEGIN"); }

void MatchStore::mark() { file_.execute("SAVEPOINT mark"); }

void MatchStore::undo() { file_.execute("ROLLBACK TO mark"); }

std::string MatchStore::setting(const std::string& name) const {
  for (Statement row = Statement::select(file_, "linf_settings", "name, value"); row.next();) {
    if (row.bytes(0) == name) return std::string(row.bytes(1));
  }
  return "";
}

void MatchStore::set(const std::string& name, const std::string& value) {
  Statement(file_, "linf_settings", "REPLACE INTO linf_settings VALUES (?, ?)").run(name, value);
}

std::map<std::string, StoredImage> MatchStore::images() const {
  std::map<std::string, StoredImage> stored;
  Statement row(file_, "images",
                "SELECT image_id, name, stamp, image_id IN linf_settled "
                "FROM images JOIN linf_images USING (image_id)");
  while (row.next()) {
    stored[std::string(row.bytes(1))] = {row.integer(0, 0, io::kPairBase - 1),
                                         std::string(row.bytes(2)), row.number(3) != 0};
  }
  return stored;
}

void MatchStore::write_images(const Database& database) {
  for (const char* table :
       {"frame_data", "frames", "rig_sensors", "rigs", "pose_priors", "images", "cameras"}) {
    file_.execute(fmt::format("DELETE FROM {}", table));
  }
  io::write_cameras_and_images(file_, database);
  io::write_priors_and_rigs(file_, database);
}

void MatchStore::keep_only_images(const std::vector<std::int64_t>& ids) {
  const std::string kept = fmt::format("({})", fmt::join(ids, ","));
  for (const char* table : {"keypoints", "descriptors", "linf_images", "linf_settled"}) {
    file_.execute(fmt::format("DELETE FROM {} WHERE image_id NOT IN {}", table, kept));
  }
  for (const char* table : {"matches", "two_view_geometries"}) {
    file_.execute(
        fmt::format("DELETE FROM {0} WHERE pair_id / {1} NOT IN {2} OR pair_id % {1} NOT IN {2}",
                    table, io::kPairBase, kept));
  }
}

void MatchStore::settle_images(bool is_settled) {
  file_.execute(is_settled ? "INSERT OR IGNORE INTO linf_settled SELECT image_id FROM linf_images"
                           : "DELETE FROM linf_settled");
}

void MatchStore::write_features(std::int64_t image, const std::string& stamp,
                                const PhotoFeatures& found) {
  std::vector<KeypointRow> rows;
  std::vector<std::uint8_t> is_bright;
  for (const features::SiftKeypoint& keypoint : found.sift.keypoints) {
    rows.push_back({keypoint.x, keypoint.y, keypoint.scale, keypoint.orientation});
    is_bright.push_back(keypoint.is_bright ? 1 : 0);
  }
  Statement(file_, "keypoints", "REPLACE INTO keypoints VALUES (?, ?, 4, ?)")
      .run(image, std::ssize(rows), rows);
  // Type 0 is SIFT.
  Statement(file_, "descriptors", "REPLACE INTO descriptors VALUES (?, 0, ?, 128, ?)")
      .run(image, std::ssize(rows), found.sift.descriptors);
  Statement(file_, "linf_images", "REPLACE INTO linf_images VALUES (?, ?, ?, ?)")
      .run(image, stamp, is_bright, found.colours);
}

PhotoFeatures MatchStore::read_features(std::int64_t image) const {
  Statement row(file_, "keypoints",
                "SELECT image_id, k.rows, k.data, d.data, is_bright, colours FROM keypoints k "
                "JOIN descriptors d USING (image_id) JOIN linf_images USING (image_id) "
                "WHERE image_id = ?");
  row.restart(image);
  if (!row.next()) io::fail(file_.path(), fmt::format("image {} has lost its features", image));
  const std::size_t count = row.integer(1, 0, features::kMaxTargets);
  PhotoFeatures found{{.descriptors = row.array<features::Descriptor>(3, count)},
                      row.array<Colour>(5, count)};
  const auto is_bright = row.array<std::uint8_t>(4, count);
  for (std::size_t k = 0; const auto& [x, y, scale, turn] : row.array<KeypointRow>(2, count)) {
    found.sift.keypoints.push_back({x, y, scale, turn, is_bright[k++] != 0});
  }
  return found;
}

void MatchStore::write_pairs(const Database& database, std::span<const ImagePair> pairs) {
  io::write_pairs(file_, database, pairs);
}

std::vector<ImagePair> MatchStore::read_pairs(const Database& database) const {
  std::map<std::int64_t, int> index_of;
  for (const DatabaseImage& image : database.images) index_of.emplace(image.id, index_of.size());
  std::vector<ImagePair> pairs;
  Statement row = Statement::select(file_, "two_view_geometries", "pair_id, rows, data");
  while (row.next()) {
    const std::int64_t id = row.integer(0, 0, io::kPairBase * io::kPairBase);
    const auto first = index_of.find(id / io::kPairBase);
    const auto second = index_of.find(id % io::kPairBase);
    if (first == index_of.end() || second == index_of.end()) row.fail("it has no such images");
    pairs.push_back({first->second, second->second,
                     row.array<std::array<int, 2>>(2, row.integer(1, 0, features::kMaxTargets))});
  }
  return pairs;
}

void MatchStore::remove_pairs() {
  file_.execute("DELETE FROM matches; DELETE FROM two_view_geometries");
}

}  // namespace linf::pipeline
