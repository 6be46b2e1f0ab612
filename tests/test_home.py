import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sets HOME")
FOLDER = "import os, pro_flowsheet; print(os.environ.get('IDAES_DATA', ''))"


def python(program, **variables):
    folders = ("HOME", "IDAES_DATA", "MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in folders}
    environment |= {name: str(value) for name, value in variables.items()}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


def test_idaes_keeps_its_own_folder_where_it_can(tmp_path):
    assert python(FOLDER, HOME=tmp_path).stdout == "\n"
    assert python(FOLDER, IDAES_DATA=tmp_path).stdout == f"{tmp_path}\n"


@pytest.mark.parametrize("home", [{}, {"HOME": ""}, {"HOME": "/no/such/home"}, {"HOME": __file__}])
def test_without_a_home_idaes_gets_a_folder_that_is_removed_afterwards(home, tmp_path):
    done = python(FOLDER, TMPDIR=tmp_path, **home)
    assert (Path(done.stdout.strip()).parent, done.stderr) == (tmp_path, "")
    assert list(tmp_path.iterdir()) == []


def test_a_chosen_folder_that_cannot_be_used_gets_a_warning():
    assert "IDAES_DATA cannot be used" in python(FOLDER, IDAES_DATA=__file__).stderr


@pytest.mark.slow
def test_a_plant_is_solved_and_drawn_where_home_is_a_file():
    program = "import pro_flowsheet as pro; one = pro.simulate(); pro.plot_losses(one); print(one.net_power_W)"
    assert float(python(program, HOME=__file__).stdout) == pytest.approx(57.132, rel=1e-4)
