function result = solve_reference_plane(tracks, varargin)
%SOLVE_REFERENCE_PLANE Cameras and points from a plane that every image sees.
%   RESULT = linf.solve_reference_plane(TRACKS, ...)
%
%   TRACKS is a scene, of which only the observations are used. Give one of:
%
%     'image_from_reference'  3 x 3 x m homographies from a reference view, at any scale and sign
%     'coplanar_points'       indices of points on the plane, four in every image
%
%   RESULT.scene is a projective reconstruction with the plane at infinity.
%
%   Options follow as name-value pairs or a struct: see HELP linf.options.
  given = linf.internal.split(varargin, 'image_from_reference', 'coplanar_points');
  result = linf.internal.invoke('solve_reference_plane', given, 'model', tracks);
end
