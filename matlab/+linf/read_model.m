function model = read_model(path, varargin)
%READ_MODEL Read a model in any format that linf knows.
%   MODEL = linf.read_model(PATH, ...)
%
%   MODEL has scene, format, image_names, image_ids, point_ids, image_sizes, rig_links, warnings
%   and source. Name-value pairs:
%     principal_point      [x, y], for an NVM or Bundler file measured from the corner
%     principal_points     the same for each image: a table with rows "name cx cy"
%     image_size           [width, height], for a format that stores none
%     image_folder         the images, for their sizes
%     image_list           Bundler's list of names
%     camera_axes          'opengl' mends cameras with y up and z backward
%     transpose_rotations  true mends poses that are world from camera, against their format
  options = linf.internal.named(varargin);
  model = linf.internal.invoke('read_model', 'path', path, 'options', options);
  model.source = struct('path', path, 'options', options);
end
