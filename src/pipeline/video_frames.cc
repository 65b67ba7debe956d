#include "pipeline/video_frames.h"

#include <fmt/format.h>

#include <set>

#include "base/os/file_system.h"
#include "io/message.h"
#include "io/tokenizer.h"
#include "photos/video.h"

namespace linf::pipeline {
namespace {

std::string stamp_of_video(const std::filesystem::path& video) {
  return io::with_file_errors(video, [&] {
    const auto written = write_time(video).value_or(std::filesystem::file_time_type());
    return fmt::format("{} {}", size_of_file(video), written.time_since_epoch().count());
  });
}

/// The folder may hold other images too, such as the frames of an earlier video.
photos::PhotoFolder scan_frames(const std::filesystem::path& folder, std::string_view names,
                                const MatchOptions& options, Deadline& deadline) {
  const std::vector<std::string_view> words = io::split_words(names);
  const std::set<std::string_view> wanted(words.begin(), words.end());
  photos::PhotoFolder frames = photos::scan_photos(folder, {.masks = options.masks}, deadline);
  std::erase_if(frames.photos, [&](const auto& photo) { return !wanted.contains(photo.name); });
  return frames;
}

std::string digests_of(const photos::PhotoFolder& frames) {
  std::string digests;
  for (const photos::Photo& photo : frames.photos) digests += fmt::format("{:x} ", photo.digest);
  return digests;
}

}  // namespace

photos::PhotoFolder frames_of_video(const std::filesystem::path& video,
                                    const std::filesystem::path& folder,
                                    const MatchOptions& options, MatchStore& store,
                                    MatchControl& control) {
  const std::string stamp = stamp_of_video(video);
  if (store.setting("video") == stamp && file_kind(folder) == FileKind::folder) {
    photos::PhotoFolder frames =
        scan_frames(folder, store.setting("frames"), options, control.deadline());
    if (store.setting("frame digests") == digests_of(frames)) return frames;
  }
  control.begin("video");
  std::string names;
  const photos::VideoSummary summary =
      photos::choose_video_frames(video, {.threads = options.threads}, control.deadline(),
                                  [&](const photos::VideoFrame& frame) {
                                    write_file(folder / frame.name, frame.jpeg);
                                    names += frame.name + ' ';
                                  });
  if (control.is_stopped()) return {};
  photos::PhotoFolder frames = scan_frames(folder, names, options, control.deadline());
  frames.warnings.insert(frames.warnings.begin(), summary.warnings.begin(), summary.warnings.end());
  store.set("video", stamp);
  store.set("frames", names);
  store.set("frame digests", digests_of(frames));
  store.commit();
  return frames;
}

}  // namespace linf::pipeline
