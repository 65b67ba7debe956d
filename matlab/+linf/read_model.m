function model = read_model(path, varargin)
%READ_MODEL Read a model in any format that linf knows.
%   MODEL = linf.read_model(PATH, ...)
%
%   MODEL has scene, format, image_names, image_ids, point_ids, rig_links, warnings and source.
%   Name-value pairs:
%   principal_point, for an NVM file measured from the corner, and image_list, for Bundler.
  options = linf.internal.named(varargin);
  model = linf.internal.invoke('read_model', 'path', path, 'options', options);
  model.source = struct('path', path, 'options', options);
end
