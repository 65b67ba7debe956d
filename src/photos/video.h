// The frames of a video that are worth matching, read from the ffmpeg program.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "base/deadline.h"

namespace linf::photos {

/// Whether it is a file with the ending of a video.
[[nodiscard]] bool is_video(const std::filesystem::path& path);

struct VideoOptions {
  /// The motion from one kept frame to the next, on average, as a fraction of the longer side. A
  /// point that crosses the view is then seen about 16 times. At most FrameSummary::kMostMotion.
  double spacing = 0.06;
  /// For ffmpeg. 0 means all cores.
  int threads = 0;
};

struct VideoFrame {
  /// Counted from 0 among all the video's frames.
  int index = 0;
  /// The index in six digits, and ".jpg".
  std::string name;
  /// Upright and with square pixels, as a player shows it.
  std::string jpeg;
};

struct VideoSummary {
  int frames = 0;
  std::vector<std::string> warnings;
};

/// Calls `keep` with each chosen frame, in order, until the video ends or the deadline expires.
/// Throws an Error if ffmpeg is missing, or if it reads no frame.
VideoSummary choose_video_frames(const std::filesystem::path& video, const VideoOptions& options,
                                 Deadline& deadline, const std::function<void(VideoFrame)>& keep);

}  // namespace linf::photos
