function model = read_model(path, varargin)
%READ_MODEL Read a model in any format that linf knows.
%   MODEL = linf.read_model(PATH, ...)
%
%   MODEL holds all that the file did: scene, format, intrinsics (the lenses), image_ids,
%   image_names, image_intrinsics, keypoints, point_ids, colours, rigs, frames and more.
%   Name-value pairs:
%   @Read@
  model = linf.internal.invoke('read_model', linf.internal.split(varargin), 'path', path);
end
