// OpenMVG's sfm_data.json, as the cereal library writes it. A type is named only at its first use,
// with 2^31 added to its number, and so is a shared object.
#include <fmt/format.h>
#include <utf8.h>

#include <map>
#include <set>

#include "base/indices.h"
#include "io/json.h"
#include "io/json_writer.h"
#include "io/message.h"
#include "io/models/formats.h"

namespace linf::io {
namespace {

using std::uint32_t;
using std::uint64_t;

constexpr uint32_t kFirstUse = 1U << 31;
constexpr uint32_t kPlainType = 1U << 30;
constexpr uint32_t kUndefined = ~uint32_t{0};
constexpr std::string_view kPriorsType = "view_priors";
// The member that holds the terms after f, cx and cy, for each layout.
constexpr std::array<std::string_view, 6> kDistortionKeys{"",         "disto_k1", "disto_k3",
                                                          "disto_t2", "fisheye",  ""};

std::string full_name(const OpenMvgView& view) {
  const bool joined = view.local_path.empty() || view.local_path.ends_with('/');
  return view.local_path + (joined ? "" : "/") + view.filename;
}

struct PoseRecord {
  uint32_t id = 0;
  Pose pose;
  bool used = false;
};

class Reader {
 public:
  explicit Reader(const InputFile& file) : path_(file.path), document_(file) {}

  Model read(const ReadOptions& options) {
    const Json root = document_.root();
    if (!root.has("sfm_data_version")) {
      root.fail("this JSON is not an OpenMVG model: it has no \"sfm_data_version\"");
    }
    if (root.has("root_path")) raw_.file.root_path = root["root_path"].string();
    if (!root.elements_of("control_points").empty())
      raw_.file.control_points = root["control_points"].text();
    for (const Json& entry : root["views"].elements()) read_view(entry);
    for (const Json& entry : root.elements_of("intrinsics")) read_lens(entry);
    for (const Json& entry : root.elements_of("extrinsics")) read_pose(entry);
    raw_.sort_images(path_, "view");
    sort_by_id(raw_.intrinsics, path_, "intrinsic");
    sort_by_id(poses_, path_, "pose");
    register_images();
    for (const Json& entry : root.elements_of("structure")) read_point(entry);
    raw_.sort_points(path_);
    return model_from(std::move(raw_), path_, options);
  }

 private:
  struct Object {
    std::string type;
    Json data;

    // The members of a base class may sit further down.
    Json operator[](std::string_view key) const {
      Json level = data;
      while (!level.has(key) && level.has("value0")) level = level["value0"];
      return level[key];
    }
  };

  Object read_object(const Json& value) {
    const uint32_t type =
        value.has("polymorphic_id") ? value["polymorphic_id"].integer<uint32_t>() : kPlainType;
    if (type >= kFirstUse) types_[type - kFirstUse] = value["polymorphic_name"].string();
    if (!types_.contains(type % kFirstUse)) value.fail("its polymorphic_id names no type");
    const Json pointer = value["ptr_wrapper"];
    const auto id = pointer["id"].integer<uint32_t>();
    if (id >= kFirstUse) objects_.insert_or_assign(id - kFirstUse, pointer["data"]);
    if (!objects_.contains(id % kFirstUse)) pointer.fail("its id names no object");
    return {types_.at(type % kFirstUse), objects_.at(id % kFirstUse)};
  }

  void read_view(const Json& entry) {
    const Object object = read_object(entry["value"]);
    if (!object.type.empty() && object.type != kPriorsType) {
      entry.fail(fmt::format("{} is not a type of view that is known", excerpt(object.type)));
    }
    OpenMvgView view{
        object["local_path"].string(),         object["filename"].string(),
        object["width"].integer<uint32_t>(),   object["height"].integer<uint32_t>(),
        object["id_view"].integer<uint32_t>(), object["id_intrinsic"].integer<uint32_t>(),
        object["id_pose"].integer<uint32_t>(), object.type == kPriorsType};
    JsonValue priors;
    for (const std::string_view key : {"use_pose_center_prior", "center_weight", "center"}) {
      if (object.data.has(key))
        priors[std::string(key)] = JsonValue::parse(object.data[key].text());
    }
    if (!priors.empty()) view.priors = priors.dump();
    raw_.append_image(entry["key"].integer<uint32_t>(), full_name(view), -1, Pose()).openmvg = view;
  }

  void read_lens(const Json& entry) {
    const Object object = read_object(entry["value"]);
    const int index = layout_index(Format::openmvg, "openmvg:" + object.type);
    if (index < 0)
      entry.fail(fmt::format("{} is not a lens model that is known", excerpt(object.type)));
    const LensLayout& layout = lens_layouts(Format::openmvg)[index];
    Intrinsics& lens = raw_.intrinsics.emplace_back(
        Intrinsics{entry["key"].integer<uint32_t>(), std::string(layout.name),
                   object["width"].integer<int>(), object["height"].integer<int>()});
    if (std::min(lens.width, lens.height) < 0) entry.fail("the image size is negative");
    std::vector<double>& values = lens.parameters;
    if (layout.projection == Projection::spherical) {
      values = {static_cast<double>(lens.width), static_cast<double>(lens.height)};
      return;
    }
    values.push_back(object["focal_length"].number());
    for (const Json& value : object["principal_point"].elements(2))
      values.push_back(value.number());
    if (const std::size_t more = layout.terms.size() - values.size(); more > 0) {
      for (const Json& value : object[kDistortionKeys[index]].elements(more))
        values.push_back(value.number());
    }
  }

  void read_pose(const Json& entry) {
    const Json rows = entry["value"]["rotation"];
    Eigen::Matrix3d rotation;
    int index = 0;
    for (const Json& row : rows.elements(3))
      rotation.row(index++) = row.numbers<Eigen::RowVector3d>();
    if (!is_rotation(rotation, kStoredRotationTolerance)) rows.fail("the matrix is not a rotation");
    PoseRecord& record = poses_.emplace_back();
    record.id = entry["key"].integer<uint32_t>();
    record.pose.set_rotation(rotation);
    record.pose.set_centre(entry["value"]["center"].numbers<Eigen::Vector3d>(Unknown::allowed));
  }

  void register_images() {
    std::map<int, int> first_with_pose;
    for (int i = 0; i < std::ssize(raw_.image_ids); ++i) {
      ImageExtras& image = raw_.file.images[i];
      const OpenMvgView view = image.openmvg.value_or(OpenMvgView());
      const int pose = find_id(poses_, view.id_pose);
      raw_.image_intrinsics[i] = find_id(raw_.intrinsics, view.id_intrinsic);
      image.is_registered = pose >= 0 && raw_.image_intrinsics[i] >= 0;
      if (!image.is_registered) continue;
      if (lens_of(raw_.intrinsics_of(i))[Term::f] <= 0) {
        fail(path_, fmt::format("intrinsic {} is singular: its focal length is not positive",
                                view.id_intrinsic));
      }
      raw_.stored_poses[i] = poses_[pose].pose;
      const int first = first_with_pose.emplace(pose, i).first->second;
      if (first != i) raw_.rig_links.push_back({i, first});
      poses_[pose].used = true;
    }
    for (const PoseRecord& record : poses_) {
      if (!record.used && record.pose.is_placed())
        raw_.file.spare_poses.emplace_back(record.id, record.pose);
    }
  }

  void read_point(const Json& entry) {
    const int point = static_cast<int>(raw_.scene.points.size());
    raw_.append_point(entry["key"].integer<uint32_t>(),
                      entry["value"]["X"].numbers<Eigen::Vector3d>(Unknown::allowed));
    for (const Json& seen : entry["value"]["observations"].elements()) {
      const auto id = seen["key"].integer<uint32_t>();
      const int image = find_id(raw_.image_ids, id);
      if (image < 0) seen.fail(fmt::format("the model has no view with id {}", id));
      const auto feature = static_cast<int>(seen["value"]["id_feat"].integer<uint32_t>());
      raw_.scene.observations.push_back(
          {image, point, seen["value"]["x"].numbers<Keypoint>(), feature});
    }
  }

  std::filesystem::path path_;
  JsonDocument document_;
  RawModel raw_{Format::openmvg};
  std::vector<PoseRecord> poses_;
  std::map<uint32_t, std::string> types_{{kPlainType, ""}};
  std::map<uint32_t, Json> objects_;
};

// cereal finds some members by position, so they are written in its order.
class Writer {
 public:
  Writer(const RawModel& raw, Notes& notes)
      : raw_(raw),
        notes_(notes),
        poses_(raw.file.spare_poses.begin(), raw.file.spare_poses.end()) {}

  std::string text() {
    const FormatExtras& extras = raw_.file;
    const Groups tracks = raw_.tracks();
    const std::vector<int> images = first_indices(raw_.image_count());
    for (const int image : images) pose_ids_.insert(view_of(image).id_pose);
    JsonWriter out;
    out.begin_object();
    out.add("sfm_data_version", "0.3");
    out.add("root_path", extras.root_path);
    out.add_array("views", images, [&](int image) { return view_entry(image); });
    out.add_array("intrinsics", raw_.intrinsics,
                  [&](const Intrinsics& record) { return lens_entry(record); });
    out.add_array("extrinsics", poses_,
                  [](const auto& record) { return pose_entry(record.first, record.second); });
    out.add_array("structure", first_indices(tracks.size()),
                  [&](int point) { return point_entry(point, tracks[point]); });
    out.add_verbatim("control_points",
                     extras.control_points.empty() ? "[]" : extras.control_points);
    if (split_poses_)
      notes_.emplace_back("Views that shared a pose have moved apart, and now have one each.");
    if (altered_names_)
      notes_.emplace_back(
          "Bytes of image names that are not UTF-8 are replaced, as JSON requires.");
    return out.take();
  }

 private:
  static JsonValue entry(uint64_t key, JsonValue value) {
    return {{"key", key}, {"value", std::move(value)}};
  }

  JsonValue object(std::string_view type, JsonValue data) {
    JsonValue value{{"polymorphic_id", kPlainType}};
    if (!type.empty()) {
      const auto [known, fresh] = types_.emplace(type, static_cast<uint32_t>(types_.size() + 1));
      value["polymorphic_id"] = known->second + (fresh ? kFirstUse : 0);
      if (fresh) value["polymorphic_name"] = type;
    }
    value["ptr_wrapper"] = {{"id", kFirstUse + ++objects_}, {"data", std::move(data)}};
    return value;
  }

  [[nodiscard]] OpenMvgView view_of(int image) const {
    const auto id = static_cast<uint32_t>(raw_.image_ids[image]);
    const bool is_registered = raw_.is_registered(image);
    OpenMvgView view = raw_.file.images[image].openmvg.value_or(OpenMvgView{
        .id_view = id, .id_intrinsic = kUndefined, .id_pose = is_registered ? id : kUndefined});
    if (!is_registered) return view;
    const Intrinsics& lens = raw_.intrinsics_of(image);
    const std::optional<Intrinsics>& stored = raw_.file.images[image].lens;
    view.id_intrinsic = static_cast<uint32_t>(lens.id);
    if (!stored || stored->width != lens.width || stored->height != lens.height) {
      view.width = lens.width;
      view.height = lens.height;
    }
    return view;
  }

  // Returns the id under which the pose is stored: another, if a different pose has this one.
  uint32_t store_pose(uint32_t id, const Pose& pose) {
    const Pose& stored = poses_.emplace(id, pose).first->second;
    if ((stored.rotation() - pose.rotation()).norm() <= 1e-12 &&
        (stored.centre() - pose.centre()).norm() <= 1e-12 * (1 + pose.centre().norm())) {
      return id;
    }
    while (pose_ids_.contains(free_pose_id_) || poses_.contains(free_pose_id_)) ++free_pose_id_;
    split_poses_ = true;
    poses_.emplace(free_pose_id_, pose);
    return free_pose_id_;
  }

  JsonValue view_entry(int image) {
    OpenMvgView view = view_of(image);
    if (raw_.image_names[image] != full_name(view)) {
      view.local_path.clear();
      view.filename = raw_.image_names[image];
    }
    if (raw_.is_registered(image))
      view.id_pose = store_pose(view.id_pose, raw_.stored_poses[image]);
    altered_names_ = altered_names_ || !utf8::is_valid(view.filename.begin(), view.filename.end());
    JsonValue data{{"local_path", view.local_path}, {"filename", view.filename},
                   {"width", view.width},           {"height", view.height},
                   {"id_view", view.id_view},       {"id_intrinsic", view.id_intrinsic},
                   {"id_pose", view.id_pose}};
    if (!view.priors.empty()) data.update(JsonValue::parse(view.priors));
    return entry(raw_.image_ids[image],
                 object(view.has_priors ? kPriorsType : "", std::move(data)));
  }

  JsonValue lens_entry(const Intrinsics& record) {
    const LensLayout& layout = layout_of(record);
    const std::string distortion_key(kDistortionKeys[layout_index(Format::openmvg, record.model)]);
    const Lens lens = lens_of(record);
    JsonValue data{{"width", record.width}, {"height", record.height}};
    if (layout.projection == Projection::spherical) {
      data = {{"value0", data}};
    } else {
      data["focal_length"] = lens[Term::f];
      data["principal_point"] = {lens[Term::cx], lens[Term::cy]};
    }
    if (!distortion_key.empty()) {
      data[distortion_key] =
          json_array(std::span(layout.terms).subspan(3), [&](Term term) { return lens[term]; });
    }
    return entry(record.id, object(layout.name_in_file(), std::move(data)));
  }

  static JsonValue pose_entry(uint32_t id, const Pose& pose) {
    return entry(id, {{"rotation", json_rows(pose.rotation())}, {"center", pose.centre()}});
  }

  [[nodiscard]] JsonValue point_entry(int point, std::span<const int> track) const {
    const auto observation_entry = [&](int k) {
      const Observation& seen = raw_.scene.observations[k];
      return entry(raw_.image_ids[seen.camera],
                   {{"id_feat", static_cast<uint32_t>(seen.keypoint)}, {"x", seen.pixel}});
    };
    return entry(raw_.point_ids[point], {{"X", raw_.scene.points[point]},
                                         {"observations", json_array(track, observation_entry)}});
  }

  const RawModel& raw_;
  Notes& notes_;
  std::map<uint32_t, Pose> poses_;
  std::set<uint32_t> pose_ids_;  // Those that a view names, whether or not the pose exists.
  uint32_t free_pose_id_ = 0;
  std::map<std::string_view, uint32_t> types_;
  uint32_t objects_ = 0;
  bool split_poses_ = false;
  bool altered_names_ = false;
};

}  // namespace

Model read_openmvg(const InputFile& file, const ReadOptions& options) {
  return Reader(file).read(options);
}

std::string openmvg_text(const RawModel& raw, Notes& notes) { return Writer(raw, notes).text(); }

}  // namespace linf::io
