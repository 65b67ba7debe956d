#include <fmt/format.h>

#include <cmath>

#include "io/models/formats.h"
#include "io/models/formats/colmap.h"
#include "io/models/lens_layouts.h"
#include "io/models/rigs.h"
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

void update_errors(ModelSource& source, const Groups& tracks) {
  for (std::size_t i = 0; i < source.points.size(); ++i) {
    Point& point = source.points[i];
    if (!point.changed) continue;
    double sum = 0;
    int count = 0;
    for (const int k : tracks[i]) {
      const auto residual = raw_residual(source, source.views[k]);
      sum += residual ? residual->norm() : 0;
      count += residual ? 1 : 0;
    }
    point.error = count > 0 && std::isfinite(sum) ? sum / count : -1;
  }
}

template <typename Fields>
class ColmapWriter {
 public:
  ColmapWriter(const ModelSource& source, const Groups& tracks)
      : source_(source), tracks_(tracks) {}

  [[nodiscard]] std::vector<NamedContents> files() const {
    std::vector<NamedContents> all;
    const auto add = [&](std::string_view name, std::string contents) {
      all.push_back({fmt::format("{}.{}", name, Fields::kExtension), std::move(contents)});
    };
    add("points3D", points());
    add("images", images());
    add("cameras", cameras());
    if (!source_.extras.rigs.empty()) add("rigs", rigs());
    if (!source_.extras.frames.empty()) add("frames", frames());
    return all;
  }

 private:
  static void add_pose(Fields& out, const Pose& pose) {
    out.add(pose.quaternion(), pose.translation());
  }

  static void add_sensor(Fields& out, const Sensor& sensor) {
    out.choice(sensor.type, colmap::kSensorTypes[sensor.type + 1]);
    out.add(sensor.id);
  }

  [[nodiscard]] std::string cameras() const {
    Fields out("CAMERA_ID, MODEL, WIDTH, HEIGHT, PARAMS[]", source_.lenses.size());
    for (const LensRecord& record : source_.lenses) {
      const LensLayout& layout = lens_layouts(source_.format)[record.layout];
      out.add(record.id);
      out.choice(record.layout, layout.name);
      out.add(record.width, record.height);
      for (const Term term : layout.terms) out.add(record.lens[term]);
      if (layout.projection == Projection::spherical) {
        out.add(2 * record.lens[Term::cx], 2 * record.lens[Term::cy]);
      }
      out.end_record();
    }
    return out.take();
  }

  [[nodiscard]] std::string images() const {
    std::vector<std::vector<uint64_t>> links;
    links.reserve(source_.images.size());
    for (const Image& image : source_.images)
      links.emplace_back(image.keypoints.size(), colmap::kNoPoint);
    for (const View& view : source_.views)
      links[view.image][view.feature] = source_.points[view.point].id;
    Fields out(
        "IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME; then a line of (X, Y, POINT3D_ID)",
        source_.images.size());
    for (std::size_t i = 0; i < source_.images.size(); ++i) {
      const Image& image = source_.images[i];
      out.add(image.id);
      add_pose(out, image.pose);
      out.add(source_.lenses[image.lens].id);
      out.name(image.name);
      out.length(image.keypoints.size());
      for (std::size_t feature = 0; feature < image.keypoints.size(); ++feature) {
        out.add(image.keypoints[feature]);
        out.point_id(links[i][feature]);
      }
      out.end_record();
    }
    return out.take();
  }

  [[nodiscard]] std::string points() const {
    Fields out("POINT3D_ID, X, Y, Z, R, G, B, ERROR, TRACK[] as (IMAGE_ID, POINT2D_IDX)",
               source_.points.size());
    for (std::size_t i = 0; i < source_.points.size(); ++i) {
      const Point& point = source_.points[i];
      out.add(point.id, point.position, point.colour, point.error);
      out.length(tracks_[i].size());
      for (const int k : tracks_[i]) {
        out.add(source_.images[source_.views[k].image].id, source_.views[k].feature);
      }
      out.end_record();
    }
    return out.take();
  }

  [[nodiscard]] std::string rigs() const {
    const std::vector<Rig>& all = source_.extras.rigs;
    Fields out(
        "RIG_ID, NUM_SENSORS, REF_SENSOR_TYPE, REF_SENSOR_ID, SENSORS[] as (TYPE, ID, HAS_POSE, "
        "POSE)",
        all.size());
    for (const Rig& rig : all) {
      out.add(rig.id, static_cast<uint32_t>(rig.mounts.size()));
      for (const Rig::Mount& mount : rig.mounts) {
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
    const std::vector<Frame>& all = source_.extras.frames;
    Fields out(
        "FRAME_ID, RIG_ID, RIG_FROM_WORLD, NUM_DATA_IDS, DATA_IDS[] as (SENSOR_TYPE, SENSOR_ID, "
        "DATA_ID)",
        all.size());
    for (const Frame& frame : all) {
      out.add(frame.id, source_.extras.rigs[frame.rig].id);
      add_pose(out, frame.rig_from_world);
      out.add(static_cast<uint32_t>(frame.data.size()));
      for (const Frame::Datum& datum : frame.data) {
        add_sensor(out, datum.sensor);
        out.add(datum.id);
      }
      out.end_record();
    }
    return out.take();
  }

  const ModelSource& source_;
  const Groups& tracks_;
};

}  // namespace

ModelFiles colmap_files(ModelSource source, Notes& notes) {
  const Groups tracks = tracks_of(source);
  // COLMAP takes quaternions as they are, and a new translation suits only one of unit length.
  for (Image& image : source.images) {
    if (image.moved) image.pose.normalise();
  }
  update_frames(source, notes);
  update_errors(source, tracks);
  return {.others = source.format == Format::colmap_text
                        ? ColmapWriter<TextRecords>(source, tracks).files()
                        : ColmapWriter<BinaryRecords>(source, tracks).files()};
}

}  // namespace linf::io
