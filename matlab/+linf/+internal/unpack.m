function [scene, names, rig_links] = unpack(given)
%UNPACK The scene of a model, with its names, ids and rigs; or a scene itself, with none.
  scene = given;
  names = struct();
  rig_links = [];
  if ~isfield(given, 'scene')
    return;
  end
  scene = given.scene;
  for name = {'image_names', 'image_ids', 'point_ids'}
    [~, names.(name{1})] = linf.internal.take(given, name{1});
  end
  [~, rig_links] = linf.internal.take(given, 'rig_links');
end
