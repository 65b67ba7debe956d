function result = verify(scene, certificate, varargin)
%VERIFY Check a lower bound without the solver.
%   RESULT = linf.verify(SCENE, CERTIFICATE, ...)
%
%   For known rotations, triangulation and linf.resect_scene. SCENE is a scene or a model.
%   RESULT.valid says whether the bound that CERTIFICATE claims follows from SCENE and its
%   forces. RESULT.lower_bound is the bound that does follow.
%
%   Name-value pairs state the claim to check, in place of the certificate's own: problem, norm,
%   max_depth_ratio, known and rigs. The last two are those of linf.solve_known_rotations, and
%   either replaces all of the certificate's known positions.
  given = linf.internal.split(varargin, 'known', 'rigs');
  result = linf.internal.invoke('verify', given, 'claim', given.options, 'model', scene, ...
      'certificate', certificate);
end
