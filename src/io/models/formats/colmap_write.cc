#include <fmt/format.h>

#include <cmath>

#include "io/models/formats.h"
#include "io/models/formats/colmap.h"
#include "io/models/formats/colmap_rigs.h"
#include "io/text_writer.h"

namespace linf::io {
namespace {

using std::uint32_t;
using std::uint64_t;

class TextRecords {
 public:
  static constexpr std::string_view kExtension = "txt";

  TextRecords(std::string_view legend, std::size_t records) {
    out_.line("#", legend);
    out_.line("# Number of records:", records);
  }

  template <typename... Values>
  void add(const Values&... values) {
    out_.add(values...);
  }
  void length(std::size_t /*count*/) {}
  void choice(std::int32_t /*number*/, std::string_view word) { out_.add(word); }
  void name(const std::string& text) { out_.line(text); }
  void point_id(uint64_t id) { id == colmap::kNoPoint ? out_.add(-1) : out_.add(id); }
  void end_record() { out_.line(); }
  std::string take() { return out_.take(); }

 private:
  TextWriter out_;
};

class BinaryRecords {
 public:
  static constexpr std::string_view kExtension = "bin";

  BinaryRecords(std::string_view /*legend*/, std::size_t records) { length(records); }

  template <typename... Values>
  void add(const Values&... values) {
    (add_one(values), ...);
  }
  void length(std::size_t count) { add(static_cast<uint64_t>(count)); }
  void choice(std::int32_t number, std::string_view /*word*/) { add(number); }
  void name(const std::string& text) { bytes_.append(text).push_back('\0'); }
  void point_id(uint64_t id) { add(id); }
  void end_record() {}
  std::string take() { return std::move(bytes_); }

 private:
  template <typename Value>
  void add_one(const Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof(value));
    } else {
      for (const auto element : value) add_one(element);
    }
  }

  std::string bytes_;
};

/// Each point's mean error: the stored one, unless the point, its track or one of its images has
/// changed.
std::vector<double> point_errors(const RawModel& raw, const Groups& tracks) {
  const std::vector<Lens> lenses = raw.lenses();
  std::vector<bool> is_as_read;
  for (std::size_t i = 0; const ImageExtras& image : raw.file.images) {
    is_as_read.push_back(image.lens == raw.intrinsics_of(i) &&
                         is_same_pose(image.pose, raw.stored_poses[i]));
    ++i;
  }
  const std::vector<Observation>& observations = raw.scene.observations;
  const auto stored_error = [&](std::size_t point) -> std::optional<double> {
    const int index = find_id(raw.file.point_errors, raw.point_ids[point]);
    if (index < 0) return std::nullopt;
    const PointError& stored = raw.file.point_errors[index];
    Keypoint sum = Keypoint::Zero();
    for (const int k : tracks[point]) {
      if (!is_as_read[observations[k].camera]) return std::nullopt;
      sum += observations[k].pixel;
    }
    if (stored.position != raw.scene.points[point] || stored.sum_of_keypoints != sum)
      return std::nullopt;
    return stored.error;
  };
  std::vector<double> errors(tracks.size());
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (const std::optional<double> stored = stored_error(i)) {
      errors[i] = *stored;
      continue;
    }
    double sum = 0;
    int count = 0;
    for (const int k : tracks[i]) {
      const auto residual = raw.residual(observations[k], lenses);
      sum += residual ? residual->norm() : 0;
      count += residual ? 1 : 0;
    }
    errors[i] = count > 0 && std::isfinite(sum) ? sum / count : -1;
  }
  return errors;
}

/// The point id of each keypoint. One that two points share is doubled, since it can name only one.
std::vector<std::vector<uint64_t>> link_keypoints(RawModel& raw) {
  std::vector<std::vector<uint64_t>> links;
  links.reserve(raw.keypoints.size());
  for (const std::vector<Keypoint>& own : raw.keypoints)
    links.emplace_back(own.size(), colmap::kNoPoint);
  for (Observation& seen : raw.scene.observations) {
    std::vector<uint64_t>& own = links[seen.camera];
    const auto id = static_cast<uint64_t>(raw.point_ids[seen.point]);
    if (own[seen.keypoint] != colmap::kNoPoint && own[seen.keypoint] != id) {
      seen.keypoint = static_cast<int>(own.size());
      own.emplace_back();
      raw.keypoints[seen.camera].push_back(seen.pixel);
    }
    own[seen.keypoint] = id;
  }
  return links;
}

template <typename Fields>
class ColmapWriter {
 public:
  explicit ColmapWriter(RawModel& raw) : raw_(raw), links_(link_keypoints(raw)) {}

  [[nodiscard]] std::vector<NamedContents> files() const {
    std::vector<NamedContents> all;
    const auto add = [&](std::string_view name, std::string contents) {
      all.push_back({fmt::format("{}.{}", name, Fields::kExtension), std::move(contents)});
    };
    add("points3D", points());
    add("images", images());
    add("cameras", cameras());
    if (!raw_.file.rigs.empty()) add("rigs", rigs());
    if (!raw_.file.frames.empty()) add("frames", frames());
    return all;
  }

 private:
  static void add_pose(Fields& out, const Pose& pose) {
    out.add(pose.quaternion(), pose.translation());
  }

  static void add_sensor(Fields& out, const ColmapSensor& sensor) {
    out.choice(sensor.type, colmap::kSensorTypes[sensor.type + 1]);
    out.add(sensor.id);
  }

  [[nodiscard]] std::string cameras() const {
    Fields out("CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]", raw_.intrinsics.size());
    for (const Intrinsics& lens : raw_.intrinsics) {
      out.add(static_cast<uint32_t>(lens.id));
      out.choice(layout_index(raw_.format, lens.model), lens.model);
      out.add(static_cast<uint64_t>(lens.width), static_cast<uint64_t>(lens.height),
              lens.parameters);
      out.end_record();
    }
    return out.take();
  }

  [[nodiscard]] std::string images() const {
    Fields out(
        "IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME; then a line of (X, Y, POINT3D_ID)",
        raw_.image_count());
    for (std::size_t i = 0; i < raw_.image_count(); ++i) {
      out.add(static_cast<uint32_t>(raw_.image_ids[i]));
      add_pose(out, raw_.stored_poses[i]);
      out.add(static_cast<uint32_t>(raw_.intrinsics_of(i).id));
      out.name(raw_.image_names[i]);
      out.length(raw_.keypoints[i].size());
      for (std::size_t feature = 0; feature < raw_.keypoints[i].size(); ++feature) {
        out.add(raw_.keypoints[i][feature]);
        out.point_id(links_[i][feature]);
      }
      out.end_record();
    }
    return out.take();
  }

  [[nodiscard]] std::string points() const {
    const Groups tracks = raw_.tracks();
    const std::vector<double> errors = point_errors(raw_, tracks);
    Fields out("POINT3D_ID, X, Y, Z, R, G, B, ERROR, TRACK[] as (IMAGE_ID, POINT2D_IDX)",
               raw_.scene.points.size());
    for (std::size_t i = 0; i < raw_.scene.points.size(); ++i) {
      out.add(static_cast<uint64_t>(raw_.point_ids[i]), raw_.scene.points[i], raw_.colours[i],
              errors[i]);
      out.length(tracks[i].size());
      for (const int k : tracks[i]) {
        const Observation& seen = raw_.scene.observations[k];
        out.add(static_cast<uint32_t>(raw_.image_ids[seen.camera]),
                static_cast<uint32_t>(seen.keypoint));
      }
      out.end_record();
    }
    return out.take();
  }

  [[nodiscard]] std::string rigs() const {
    const std::vector<ColmapRig>& all = raw_.file.rigs;
    Fields out(
        "RIG_ID, NUM_SENSORS, REF_SENSOR_TYPE, REF_SENSOR_ID, SENSORS[] as (TYPE, ID, HAS_POSE, "
        "POSE)",
        all.size());
    for (const ColmapRig& rig : all) {
      out.add(rig.id, static_cast<uint32_t>(rig.mounts.size()));
      for (const ColmapRig::Mount& mount : rig.mounts) {
        add_sensor(out, mount.sensor);
        if (&mount == rig.mounts.data()) continue;
        out.add(static_cast<std::uint8_t>(mount.sensor_from_rig.has_value()));
        if (mount.sensor_from_rig) add_pose(out, *mount.sensor_from_rig);
      }
      out.end_record();
    }
    return out.take();
  }

  [[nodiscard]] std::string frames() const {
    const std::vector<ColmapFrame>& all = raw_.file.frames;
    Fields out(
        "FRAME_ID, RIG_ID, RIG_FROM_WORLD, NUM_DATA_IDS, DATA_IDS[] as (SENSOR_TYPE, SENSOR_ID, "
        "DATA_ID)",
        all.size());
    for (const ColmapFrame& frame : all) {
      out.add(frame.id, frame.rig_id);
      add_pose(out, frame.rig_from_world);
      out.add(static_cast<uint32_t>(frame.data.size()));
      for (const ColmapFrame::Datum& datum : frame.data) {
        add_sensor(out, datum.sensor);
        out.add(datum.id);
      }
      out.end_record();
    }
    return out.take();
  }

  const RawModel& raw_;
  std::vector<std::vector<uint64_t>> links_;
};

}  // namespace

ModelFiles colmap_files(RawModel raw, Notes& notes) {
  store_colmap_rigs(raw, notes);
  return {.others = raw.format == Format::colmap_text ? ColmapWriter<TextRecords>(raw).files()
                                                      : ColmapWriter<BinaryRecords>(raw).files()};
}

}  // namespace linf::io
