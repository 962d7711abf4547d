from thetatheta.cli import main

raise SystemExit(main())
