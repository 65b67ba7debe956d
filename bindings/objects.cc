// The objects that a caller holds: their fields, and the member functions of a model.
#include "call.h"

namespace linf::bindings {
namespace {

const Caller& holder() {
  static const Caller caller{.holds_objects = true};
  return caller;
}

int image_of(Call& in) {
  int image = -1;
  in("image", Index{image});
  return image;
}

/// A model's cameras and lenses alone, so that asking for each pose in turn copies little.
Model cameras_of(Call& in) {
  const std::shared_ptr<const Model> held = in.field("held").object<Model>();
  Model cameras{.scene = {.cameras = held->scene.cameras},
                .intrinsics = held->intrinsics,
                .image_intrinsics = held->image_intrinsics,
                .stored_poses = held->stored_poses,
                .image_sizes = held->image_sizes};
  in.field("model").read_fields(cameras);
  return cameras;
}

std::vector<Observation> observations_of(Call& in) {
  const std::vector<int> cameras = in.indices("camera_indices");
  const std::vector<int> points = in.indices("point_indices");
  const std::vector<int> keypoints = in.indices("keypoint_indices");
  if (points.size() != cameras.size() || keypoints.size() != cameras.size())
    throw Error("camera_indices, point_indices and keypoint_indices must have one length");
  std::vector<Observation> observations(cameras.size());
  for (std::size_t k = 0; k < cameras.size(); ++k)
    observations[k] = {.camera = cameras[k], .point = points[k], .keypoint = keypoints[k]};
  return observations;
}

}  // namespace

Functions model_functions() {
  return {{"pose", [](Call& in) { return in.give(cameras_of(in).pose(image_of(in))); }},
          {"image_size",
           [](Call& in) {
             const ImageSize size = cameras_of(in).image_size(image_of(in));
             return in.give(std::vector{size.width, size.height});
           }},
          {"validate_model", [](Call& in) {
             in.model().validate();
             return Value();
           }}};
}

Value edit(Model& model, std::string_view function, const Value& arguments) {
  Context context;
  Call in(arguments, holder(), context);
  in.field("model").read_fields(model);
  const auto id = in.get_or<std::optional<std::int64_t>>("id", {});
  if (function == "add_image") {
    int lens = -1;
    in("intrinsics", Index{lens});
    return in.give(model.add_image(in.get<std::string>("name"), lens, in.get<Pose>("pose"),
                                   in.get<std::vector<Keypoint>>("keypoints"), id));
  }
  if (function == "add_point") {
    return in.give(model.add_point(in.get<Eigen::Vector3d>("position"),
                                   in.get_or<std::optional<Colour>>("colour", {}), id));
  }
  if (function == "add_observations") return in.give(model.add_observations(observations_of(in)));

  if (function == "set_pose") {
    model.set_pose(image_of(in), in.get<Pose>("pose"));
  } else if (function == "set_intrinsics") {
    model.set_intrinsics(in.get<int>("index"), in.get<Intrinsics>("lens"));
  } else if (function == "set_rigs") {
    model.set_rigs(in.get<std::vector<CameraRig>>("rigs"), in.get<std::vector<RigFrame>>("frames"));
  } else if (function == "remove_images") {
    model.remove_images(in.indices("images"));
  } else if (function == "remove_points") {
    model.remove_points(in.indices("points"));
  } else if (function == "remove_observations") {
    model.remove_observations(in.indices("observations"));
  } else {
    throw Error("a model has no function named '" + std::string(function) + "'");
  }
  return {};
}

Object make_object(std::string_view type) {
  if (type == "Database") return std::make_shared<Database>();
  if (type == "Model") return std::make_shared<Model>();
  return std::make_shared<Certificate>();
}

Value get_field(const Object& object, std::string_view name) {
  Writer writer(holder(), name);
  std::visit([&](const auto& held) { fields(writer, *held); }, object);
  Value record = writer.take();
  return std::move(std::get<Record>(record.held).at(0).value);
}

void set_fields(Database& database, const Value& record) {
  Context context;
  Reader(record, "database", context).read_fields(database);
}

void set_rows(std::vector<Keypoint>& keypoints, const Value& array) {
  Context context;
  Reader(array, "keypoints", context).read(keypoints);
}

void set_rows(std::vector<Match>& matches, const Value& array) {
  Context context;
  Reader(array, "matches", context).read(matches);
}

}  // namespace linf::bindings
