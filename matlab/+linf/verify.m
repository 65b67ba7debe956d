function result = verify(scene, certificate)
%VERIFY Check a lower bound without the solver.
%   RESULT = linf.verify(SCENE, CERTIFICATE)
%
%   RESULT.valid says whether the bound that CERTIFICATE claims follows from SCENE and its
%   forces. RESULT.lower_bound is the bound that does follow.
  result = linf.internal.invoke('verify', 'scene', scene, 'certificate', certificate);
end
