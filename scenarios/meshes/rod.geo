// Air around a rod of radius 1, up to radius 3, and a layer up to 4. Make it with: gmsh -2 -order 2 rod.geo
Point(1) = {0, 0, 0};
radii[] = {1, 3, 4};
sizes[] = {0.25, 0.45, 0.45};
For ring In {0:2}
  first = 10*(ring + 1);
  For k In {0:3}
    Point(first + k) = {radii[ring]*Cos(k*Pi/2), radii[ring]*Sin(k*Pi/2), 0, sizes[ring]};
  EndFor
  For k In {0:3}
    Circle(first + k) = {first + k, 1, first + (k + 1) % 4};
  EndFor
  Curve Loop(ring + 1) = {first:first + 3};
EndFor
Plane Surface(1) = {2, 1}; Plane Surface(2) = {3, 2};
Physical Surface("air") = {1}; Physical Surface("layer") = {2};
Physical Curve("rod") = {10:13}; Physical Curve("rim") = {30:33};
