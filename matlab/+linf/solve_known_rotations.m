function result = solve_known_rotations(scene, varargin)
%SOLVE_KNOWN_ROTATIONS Camera centres and points with the smallest largest error.
%   RESULT = linf.solve_known_rotations(SCENE, ...)
%
%   Keeps the left 3x3 of each camera. SCENE is a struct:
%
%     cameras         3 x 4 x m matrices K [R | t], or 3 x 3 x m with no position
%     camera_indices  k x 1, the camera of each observation, counted from 1
%     point_indices   k x 1, its point
%     pixels          k x 2, where it was seen, undistorted
%     points          n x 3; may be left out, since the solve does not need them
%
%   RESULT has the fields of every result (HELP linf), and scene, certificate and parts. Its
%   model is the input with that solution, and without the observations that were removed.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options. One more is 'known',
%   a struct with any of:
%
%     fixed_cameras, fixed_points  indices of those that keep their stored positions
%     centre_boxes                 a struct array with camera, min and max
%     rig_links                    a struct array with camera, reference and offset
%
%   SCENE may also be a model from linf.read_model. Messages then use its ids, and its rigs keep
%   their offsets unless the option 'rigs' is false.
  given = linf.internal.split(varargin, 'known', 'rigs');
  result = linf.internal.invoke('solve_known_rotations', given, 'model', scene);
end
