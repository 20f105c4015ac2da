import { LabIcon } from '@jupyterlab/ui-components';

export const odeIcon = new LabIcon({
  name: 'odesweep:icon',
  svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24">
    <path class="jp-icon3" stroke="#616161" style="fill: none" stroke-width="2" stroke-linecap="round"
      d="M12 12.5c0-2 3-2 3 .3 0 4.2-7.5 4.2-7.5-.6C7.5 5.5 19 5.5 19 13c0 9.5-16 9.5-16-1C3 6 7 2.5 12 2.5"/>
  </svg>`
});
