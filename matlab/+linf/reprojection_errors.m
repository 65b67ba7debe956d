function errors = reprojection_errors(scene, norm)
%REPROJECTION_ERRORS The error of each observation of a scene.
%   ERRORS = linf.reprojection_errors(SCENE, NORM)
%
%   NORM may be left out for 'l2'. The error is Inf where the point is not in front of the
%   camera.
  if nargin < 2
    norm = 'l2';
  end
  errors = linf.internal.invoke('reprojection_errors', 'scene', scene, 'norm', norm);
end
